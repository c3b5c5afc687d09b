import { defaultPayloadConverter } from '@temporalio/common';
import { Worker, type WorkerOptions } from '@temporalio/worker';
import type { Backend } from '../src/platform/backend.js';
import { useLeanConverter } from '../src/core/values/payload-converter.js';
import { trackHugeInputs } from '../src/platform/storage/huge-inputs.js';
import { fitRunMemos } from './fit-run-memos.js';
import { guardQueries } from './guard-queries.js';
import { trackWorker } from './health/polling-workers.js';
import { mendCompletions } from './mend-completions.js';
import { requireSdk } from './sdk/require-sdk.js';
import { checkWorkerInternals } from './sdk/sdk-internals.js';
import { guardAgainstStalls, withoutSandboxTimeout } from './stall-guard.js';
import { withOwnSandboxThreads } from './transfer-payloads.js';
import { endOnFailure } from './worker-failure.js';

/** Keeps one run from stopping a worker, and a stopped worker from going unnoticed. Call it before the other guards. */
export function watchWorker(worker: Worker): void {
  checkWorkerInternals(worker);
  guardAgainstStalls(worker);
  mendCompletions(worker);
  const { loadedDataConverter, payloadCache } = worker.options;
  const hasUsersConverter = loadedDataConverter.payloadConverter !== defaultPayloadConverter;
  useLeanConverter(loadedDataConverter);
  if (!hasUsersConverter && !payloadCache) trackHugeInputs(loadedDataConverter);
  endOnFailure(worker);
  trackWorker(worker);
}

class UntimedWorker extends Worker {
  protected static override createWorkflowCreator(
    ...[bundle, compiled, logger]: Parameters<typeof Worker.createWorkflowCreator>
  ): ReturnType<typeof Worker.createWorkflowCreator> {
    return withOwnSandboxThreads(() => super.createWorkflowCreator(bundle, withoutSandboxTimeout(compiled), logger));
  }
}

export async function createWatchedWorker(backend: Backend, options: WorkerOptions): Promise<Worker> {
  requireSdk();
  const worker = await UntimedWorker.create(options);
  watchWorker(worker);
  fitRunMemos(worker, backend);
  guardQueries(worker, backend);
  return worker;
}
