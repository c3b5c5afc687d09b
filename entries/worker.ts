import '../index.js';

export { createWorker, type TenutoWorker, type WorkerOptions } from '../worker/create-worker.js';
