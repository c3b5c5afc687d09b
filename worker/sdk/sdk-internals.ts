/* What docs/architecture.md lists under "Where Tenuto reaches into the SDK". Most would otherwise fail in silence. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { Runtime, Worker } from '@temporalio/worker';
import { TenutoError } from '../../src/util/errors.js';
import { TESTED_SDK } from './sdk-version.js';

/** What cannot be seen on an object before a run uses it, such as all in the sandbox: text in the SDK's files. */
const IN_SOURCE: Record<string, string[]> = {
  'workflow/lib/global-attributes.js': ['globalThis.__TEMPORAL_ACTIVATOR__'],
  'workflow/lib/global-overrides.js': ['getActivator)().now'],
  'workflow/lib/internals.js': ['this.random()', 'this.payloadConverter', 'workflowSandboxDestructors'],
  'worker/lib/runtime.js': ["'SHUTTING_DOWN'"],
  'worker/lib/worker.js': ['this.handleActivation.bind(this)', 'workflowCodecRunner.encodeCompletion('],
  'worker/lib/worker-options.js': ['opts.isolateExecutionTimeout'],
  'worker/lib/workflow/bundler.js': ["'source-map-loader'"],
  'worker/lib/workflow/threaded-vm.js': [
    "new node_worker_threads_1.Worker(require.resolve('./workflow-worker-thread'))",
    "'activate-workflow'",
    "'activation-completion'",
    "'extract-sink-calls'",
    "'sink-calls'",
  ],
  'worker/lib/workflow/vm-shared.js': [
    'Unhandled Promise rejection',
    'TMPRL1101',
    'return globalThis.Error',
    'return globalThis.__TEMPORAL_ACTIVATOR__',
  ],
};

/** The type of each private member, by its path. */
type Members = Record<string, 'function' | 'object' | 'string'>;

const OF_CLASSES: Members = {
  'Worker.getOrCreateBundle': 'function',
  'Worker.createWorkflowCreator': 'function',
  'Worker.prototype.createWorkflow': 'function',
  'Worker.prototype.runInternal': 'function',
};

const OF_WORKER: Members = {
  'runtime.state': 'string',
  'worker.nativeWorker': 'object',
  'worker.stateSubject.subscribe': 'function',
  'worker.unexpectedErrorSubject.subscribe': 'function',
  'worker.options.loadedDataConverter.failureConverter': 'object',
  'worker._connection.referenceHolders.delete': 'function',
  'worker._connection.callContextStorage.getStore': 'function',
  'worker.workflowCreator.createWorkflow': 'function',
  'worker.workflowCreator.destroy': 'function',
};

const OF_SANDBOX_THREADS: Members = {
  'worker.workflowCreator.workerThreadClients.0.send': 'function',
  'worker.workflowCreator.workerThreadClients.0.workerThread.terminate': 'function',
};

function missingMembers(root: object, members: Members): string[] {
  const valueAt = (path: string): unknown =>
    path.split('.').reduce<unknown>((owner, name) => Reflect.get(Object(owner), name), root);
  return Object.keys(members).filter((path) => typeof valueAt(path) !== members[path]);
}

function readSdkFile(file: string): string {
  const [name, ...path] = file.split('/');
  const folder = dirname(createRequire(import.meta.url).resolve(`@temporalio/${name}/package.json`));
  try {
    return readFileSync(join(folder, ...path), 'latin1');
  } catch {
    return '';
  }
}

function refuseIfAny(missing: string[]): void {
  if (missing.length === 0) return;
  throw new TenutoError(
    `This copy of Temporal's SDK lacks what Tenuto relies on: ${missing.join('; ')}. Remove any patch of it. ` +
      `If it has none, upgrade Tenuto, or pin @temporalio/* to ${TESTED_SDK}.0.`,
  );
}

/** What can be checked with no worker. */
export function checkSdkInternals(read = readSdkFile): void {
  const missingTexts = Object.entries(IN_SOURCE).flatMap(([file, texts]) => {
    const source = read(file);
    return texts.filter((text) => !source.includes(text)).map((text) => `${text} in @temporalio/${file}`);
  });
  refuseIfAny([...missingMembers({ Worker }, OF_CLASSES), ...missingTexts]);
}

/** Call it before the worker runs. */
export function checkWorkerInternals(worker: Worker, runtime: object = Runtime.instance()): void {
  // In debug mode the sandbox is on the main thread.
  const members = worker.options.debugMode ? OF_WORKER : { ...OF_WORKER, ...OF_SANDBOX_THREADS };
  refuseIfAny(missingMembers({ worker, runtime }, members));
}
