export { builtSpecifier, CLI } from './build-resolver.js';
export * from './cleanup.js';
export * from './eventually.js';
export * from './long-run.js';
export * from './paths.js';
export * from './processes.js';
export * from './servers.js';
