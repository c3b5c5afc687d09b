import { Worker, type WorkerOptions } from '@temporalio/worker';
import type { Backend } from '../src/platform/backend.js';
import { guardQueries } from './guard-queries.js';
import { mendCompletions } from './mend-completions.js';
import { guardAgainstStalls, withoutSandboxTimeout } from './stall-guard.js';
import { endOnFailure } from './worker-failure.js';

/** Keeps one run from stopping a worker, and a stopped worker from going unnoticed. Call it before the other guards. */
export function watchWorker(worker: Worker): void {
  guardAgainstStalls(worker);
  mendCompletions(worker);
  endOnFailure(worker);
}

class UntimedWorker extends Worker {
  protected static override createWorkflowCreator(
    ...[bundle, compiled, logger]: Parameters<typeof Worker.createWorkflowCreator>
  ): ReturnType<typeof Worker.createWorkflowCreator> {
    return super.createWorkflowCreator(bundle, withoutSandboxTimeout(compiled), logger);
  }
}

export async function createWatchedWorker(backend: Backend, options: WorkerOptions): Promise<Worker> {
  const worker = await UntimedWorker.create(options);
  watchWorker(worker);
  guardQueries(worker, backend);
  return worker;
}
