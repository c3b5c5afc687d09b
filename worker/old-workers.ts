/*
 * In a rolling upgrade, any step or task of a run may go to a worker of 0.1.0. That worker leaves alone a run whose code
 * or patch markers it does not know, but fails one with a value that it cannot decode. So while there may be one, this
 * process and the runs that it prepares write values as 0.1.0 did.
 */
import { valueFormat } from '../src/core/values/format.js';
import type { Backend } from '../src/platform/backend.js';
import { backendService } from '../src/platform/backend-service.js';
import { SEEN_WITHIN_SECONDS } from '../src/platform/connection/live-pollers.js';
import { hasWorkersOfFirstRelease } from '../src/platform/connection/system-workers.js';
import { writeLog } from '../src/platform/logging/log.js';

const CHECK_EVERY_MS = 15_000;
const CHECK_DEADLINE_MS = 10_000;

const backendsWithOldWorkers = new Set<Backend>();

function note(backend: Backend, hasOldWorkers: boolean): void {
  if (hasOldWorkers) backendsWithOldWorkers.add(backend);
  else backendsWithOldWorkers.delete(backend);
  valueFormat.isOfFirstRelease = backendsWithOldWorkers.size > 0;
}

/** A server that has restarted lists no worker until it polls again, so one empty list does not mean that they have gone. */
export class OldWorkerSightings {
  mayBeRunning = false;
  private unseenSince: number | undefined;

  /** `unknown`: the server did not answer. What was last seen then holds, and the wait begins again. */
  note(sighting: 'seen' | 'unseen' | 'unknown', now: number): void {
    if (sighting === 'seen') this.mayBeRunning = true;
    this.unseenSince = sighting === 'unseen' ? (this.unseenSince ?? now) : undefined;
    if (now - (this.unseenSince ?? now) >= SEEN_WITHIN_SECONDS * 1000) this.mayBeRunning = false;
  }
}

const isOldWorkerListed = (backend: Backend): Promise<boolean> =>
  backend.temporal.withDeadline(Date.now() + CHECK_DEADLINE_MS, () => hasWorkersOfFirstRelease(backend));

const watchOf = backendService((backend) => {
  let isClosed = false;
  const sightings = new OldWorkerSightings();
  async function check(): Promise<void> {
    const sighting = await isOldWorkerListed(backend).then(
      (isListed) => (isListed ? 'seen' : 'unseen'),
      () => 'unknown' as const,
    );
    sightings.note(sighting, performance.now());
    const isMixed = sightings.mayBeRunning;
    if (isClosed || isMixed === backendsWithOldWorkers.has(backend)) return;
    note(backend, isMixed);
    const message = isMixed
      ? 'Workers of Tenuto 0.1.0 are running. Until they have gone, values are written as they can read them.'
      : 'The workers of Tenuto 0.1.0 have gone.';
    writeLog({ level: 'info', args: [message] });
  }
  const timer = setInterval(check, CHECK_EVERY_MS).unref();
  return {
    firstCheck: check(),
    close() {
      isClosed = true;
      clearInterval(timer);
      note(backend, false);
    },
  };
});

/** Call it before a worker polls. It goes on until the backend is closed. */
export const watchForOldWorkers = (backend: Backend): Promise<void> => watchOf(backend).firstCheck;
