import { Context } from '@temporalio/activity';
import { startOwedRun } from '../../src/automations/start-owed-run.js';
import type { AutomationActivities } from '../../src/automations/types.js';
import type { Backend } from '../../src/client/backend.js';

const HEARTBEAT_MS = 1000;

export function createAutomationActivities(backend: Backend): AutomationActivities {
  return {
    async startOwedRuns(runs) {
      const context = Context.current();
      const heartbeat = setInterval(() => context.heartbeat(), HEARTBEAT_MS);
      return Promise.all(runs.map((run) => startOwedRun(backend, run))).finally(() => clearInterval(heartbeat));
    },
  };
}
