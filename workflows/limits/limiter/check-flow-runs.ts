import { advance, checksDue, recordCheck } from '../../../src/features/limits/machine/leases.js';
import type { LimiterState } from '../../../src/features/limits/machine/state.js';
import { type LimiterActivities, type SessionId } from '../../../src/features/limits/protocol.js';
import { systemActivities } from '../../entities/activities.js';
import type { Entity } from '../../entities/entity.js';

const RUNS_IN_A_CHECK = 100;
/** Runs that are nearly due are checked early, so that they come to share one activity. */
const EARLY_SHARE_OF_PATIENCE = 0.5;

/** Not part of the state: a rollover drops the checks that are under way, and the next run begins them again. */
const checking = new Set<SessionId>();

export const isChecking = (session: SessionId): boolean => checking.has(session);

/** A flow run cannot renew a lease without growing its history, so the limiter checks on the run instead. */
export function beginChecks(state: LimiterState, entity: Entity<LimiterState>): void {
  const began = Date.now();
  const waiting = [...checksDue(state)].filter(([session]) => !isChecking(session));
  if (!waiting.some(([, { at }]) => at <= began)) return;
  const due = waiting.filter(([, { at, patienceMs }]) => at <= began + patienceMs * EARLY_SHARE_OF_PATIENCE);

  while (due.length > 0) {
    const share = due.splice(0, RUNS_IN_A_CHECK);
    const sessions = share.map(([session]) => session);
    const runs = share.map(([, check]) => check);
    for (const session of sessions) checking.add(session);
    const startToCloseTimeout = Math.ceil(2 * Math.max(...runs.map((run) => run.patienceMs)) + 1000);
    void systemActivities<LimiterActivities>({ startToCloseTimeout })
      .checkFlowRuns(runs)
      .catch(() => runs.map(({ needsWorker }) => ({ type: needsWorker ? 'silent' : 'open' }) as const))
      .then((health) =>
        entity.change(() => {
          sessions.forEach((session, index) => {
            checking.delete(session);
            recordCheck(state, session, health[index]!, began, Date.now());
          });
          advance(state, Date.now());
        }),
      );
  }
}
