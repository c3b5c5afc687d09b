import type { ActionActivities } from '../../src/features/automations/actions/types.js';
import type { AutomationActivities } from '../../src/features/automations/types.js';
import type { Backend } from '../../src/platform/backend.js';
import { withHeartbeats } from '../liveness/with-heartbeats.js';
import { startPendingRun } from './start-pending-run.js';

export function createAutomationActivities(backend: Backend): AutomationActivities & ActionActivities {
  return {
    startOwedRuns: (runs) => withHeartbeats(Promise.all(runs.map((run) => startPendingRun(backend, run)))),
    performActions: (batch) =>
      withHeartbeats(import('./perform-actions.js').then(({ performActions }) => performActions(backend, batch))),
  };
}
