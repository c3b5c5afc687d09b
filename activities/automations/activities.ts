import { Context } from '@temporalio/activity';
import { startPendingRun } from './start-pending-run.js';
import type { AutomationActivities } from '../../src/features/automations/types.js';
import type { Backend } from '../../src/platform/backend.js';

const HEARTBEAT_MS = 1000;

export function createAutomationActivities(backend: Backend): AutomationActivities {
  return {
    async startOwedRuns(runs) {
      const context = Context.current();
      const heartbeat = setInterval(() => context.heartbeat(), HEARTBEAT_MS);
      return Promise.all(runs.map((run) => startPendingRun(backend, run))).finally(() => clearInterval(heartbeat));
    },
  };
}
