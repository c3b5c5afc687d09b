/*
 * In a rolling upgrade, any step or task of a run may go to a worker of 0.1.0. That worker leaves alone a run whose code
 * or patch markers it does not know, but fails one with a value that it cannot decode. So while there may be one, this
 * process and the runs that it prepares write values as 0.1.0 did.
 */
import { valueFormat } from '../src/core/values/format.js';
import type { Backend } from '../src/platform/backend.js';
import { backendService } from '../src/platform/backend-service.js';
import { listSystemPollers } from '../src/platform/connection/system-workers.js';
import { writeLog } from '../src/platform/logging/log.js';

const CHECK_EVERY_MS = 15_000;
const CHECK_DEADLINE_MS = 10_000;

const backendsWithOldWorkers = new Set<Backend>();

function note(backend: Backend, hasOldWorkers: boolean): void {
  if (hasOldWorkers) backendsWithOldWorkers.add(backend);
  else backendsWithOldWorkers.delete(backend);
  valueFormat.isOfFirstRelease = backendsWithOldWorkers.size > 0;
}

const watchOf = backendService((backend) => {
  let isClosed = false;
  async function check(): Promise<void> {
    const deadline = Date.now() + CHECK_DEADLINE_MS;
    const pollers = await backend.temporal.withDeadline(deadline, () => listSystemPollers(backend));
    const isMixed = pollers.some(({ version, isOnDemand, status }) => !version && !isOnDemand && status !== 'ended');
    if (isClosed || isMixed === backendsWithOldWorkers.has(backend)) return;
    note(backend, isMixed);
    const message = isMixed
      ? 'Workers of Tenuto 0.1.0 are running. Until they have gone, values are written as they can read them.'
      : 'The workers of Tenuto 0.1.0 have gone.';
    writeLog({ level: 'info', args: [message] });
  }
  // While the server is down, what was last seen holds.
  const tryCheck = (): Promise<void> => check().catch(() => undefined);
  const timer = setInterval(tryCheck, CHECK_EVERY_MS).unref();
  return {
    firstCheck: tryCheck(),
    close() {
      isClosed = true;
      clearInterval(timer);
      note(backend, false);
    },
  };
});

/** Call it before a worker polls. It goes on until the backend is closed. */
export const watchForOldWorkers = (backend: Backend): Promise<void> => watchOf(backend).firstCheck;
