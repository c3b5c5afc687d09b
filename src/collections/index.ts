export * from './portable.js';
export { readYaml } from './read-yaml.js';
