/*
 * After a fault of its own the SDK's worker stops polling and waits for its open steps, also for one that can never
 * complete. `run()` then never settles, and the process would stay alive and serve nothing.
 */
import { setTimeout as delay } from 'node:timers/promises';
import type { Worker } from '@temporalio/worker';
import { writeLog } from '../src/platform/logging/log.js';
import { messageOf, TenutoError } from '../src/util/errors.js';

const CHECK_MS = 250;
/** For the last results to be sent. */
const LAST_WAIT_MS = 2000;

interface Subject<T> {
  subscribe(observer: { next?(value: T): void; error?(error: unknown): void }): unknown;
}

interface WorkerInternals {
  unexpectedErrorSubject: Subject<void>;
  stateSubject: Subject<string>;
  nativeWorker: unknown;
  _connection?: { referenceHolders?: Set<unknown> };
  runInternal(): Promise<void>;
}

async function waitForTasks(worker: Worker): Promise<void> {
  const deadline = Date.now() + worker.options.shutdownGraceTimeMs;
  while (worker.getStatus().numInFlightActivities > 0 && Date.now() < deadline) await delay(CHECK_MS);
  await delay(LAST_WAIT_MS);
}

/** Makes a worker that fails say so, and makes its `run()` reject once its tasks have had the grace period. */
export function endOnFailure(worker: Worker): void {
  const internals = worker as unknown as WorkerInternals;
  const failed = new Promise<unknown>((resolve) => {
    internals.unexpectedErrorSubject.subscribe({ error: resolve });
    internals.stateSubject.subscribe({
      next(state) {
        if (state === 'FAILED') resolve("Temporal's SDK reported a fatal error");
      },
    });
  });

  async function giveUp(cause: unknown): Promise<never> {
    const message = `The worker of task queue "${worker.options.taskQueue}" has failed and stops: ${messageOf(cause)}`;
    writeLog({ level: 'error', args: ['%s', message] });
    await waitForTasks(worker);
    // Or the connection would refuse to close, and that error would hide this one.
    internals._connection?.referenceHolders?.delete(internals.nativeWorker);
    throw new TenutoError(message, { cause });
  }

  const run = internals.runInternal.bind(worker);
  internals.runInternal = () => Promise.race([run(), failed.then(giveUp)]);
}
