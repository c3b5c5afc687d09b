import type { Backend } from '../../../platform/backend.js';
import { listSystemPollers, type SystemPoller } from '../../../platform/connection/system-workers.js';
import { UsageError } from '../../../util/errors.js';

/** A worker of 0.1.0 would take an automation's events, and neither collect them nor perform its actions. */
export async function refuseOldWorkers(backend: Backend, subject: string): Promise<void> {
  checkNoOldWorker(await listSystemPollers(backend), subject);
}

export function checkNoOldWorker(pollers: SystemPoller[], subject: string): void {
  const old = pollers.find(({ status, isOnDemand, version }) => status === 'live' && !isOnDemand && !version);
  if (!old) return;
  throw new UsageError(
    `${subject} needs a later Tenuto than 0.1.0, which the worker ${old.name} runs. ` +
      'Upgrade every worker first. One that has stopped counts for 90 seconds.',
  );
}
