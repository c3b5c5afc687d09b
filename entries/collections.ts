export * from '../src/core/collections/index.js';
export { readYaml } from '../src/platform/read-yaml-file.js';
