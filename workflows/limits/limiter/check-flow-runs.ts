import { advance, recordCheck, takeDueChecks } from '../../../src/features/limits/machine/leases.js';
import type { LimiterState } from '../../../src/features/limits/machine/state.js';
import type { LimiterActivities } from '../../../src/features/limits/protocol.js';
import { systemActivities } from '../../entities/activities.js';
import type { Entity } from '../../entities/entity.js';

const RUNS_IN_A_CHECK = 100;

/** A flow run cannot renew a lease without growing its history, so the limiter checks on the run instead. */
export function beginChecks(state: LimiterState, entity: Entity<LimiterState>): void {
  const began = Date.now();
  const due = takeDueChecks(state, began);
  while (due.length > 0) {
    const share = due.splice(0, RUNS_IN_A_CHECK);
    const runs = share.map(([, check]) => check);
    const startToCloseTimeout = Math.ceil(2 * Math.max(...runs.map((run) => run.patienceMs)) + 1000);
    void systemActivities<LimiterActivities>({ startToCloseTimeout })
      .checkFlowRuns(runs)
      .catch(() => runs.map(({ needsWorker }) => ({ type: needsWorker ? 'silent' : 'open' }) as const))
      .then((health) =>
        entity.change(() => {
          share.forEach(([session], index) => recordCheck(state, session, health[index]!, began, Date.now()));
          advance(state, Date.now());
        }),
      );
  }
}
