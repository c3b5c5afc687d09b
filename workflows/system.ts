// The workflows of the task queue `tenuto-system`, each under its workflow type.
export { registryWorkflow as 'tenuto-registry' } from './entities/registry.js';
export { assetIndexer as 'tenuto-asset-indexer' } from './assets/indexer.js';
export { automation as 'tenuto-automation' } from './automations/automation.js';
export { eventRelay as 'tenuto-event-relay' } from './events/relay.js';
export { eventRoutes as 'tenuto-event-routes' } from './events/routes.js';
export { declaredLimiter as 'tenuto-declared-limit', limiter as 'tenuto-limiter' } from './limits/limiter/limiter.js';
export { deployment as 'tenuto-deployment' } from './deployments/deployment.js';
