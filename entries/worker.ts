import '../index.js';

export { createWorker, type TenutoWorker, type WorkerOptions } from '../worker/create-worker.js';
export { type StartedWorker, startWorker, type StartWorkerOptions } from '../worker/start-worker.js';
export { type TenutoPlugin, tenutoPlugin, type TenutoPluginOptions } from '../worker/plugin/plugin.js';
export { buildBundle, type BuildBundleOptions } from '../worker/plugin/workflow-code.js';
