import { define, dueAt, receive, report, setPaused, tick } from '../../../src/automations/automation.js';
import { AUTOMATION } from '../../../src/automations/entities.js';
import { settleBatch, takeBatch } from '../../../src/automations/owed-runs.js';
import { initialAutomationState } from '../../../src/automations/state.js';
import type { AutomationActivities, OwedRun, StartResult } from '../../../src/automations/types.js';
import { toNamedError } from '../../../src/system/named-error.js';
import { systemActivities } from '../activities.js';
import { defineEntity } from '../entity.js';

// A rollover waits for the activity, so lasting trouble is left to the automation's own retries.
const { startOwedRuns } = systemActivities<AutomationActivities>({
  heartbeatTimeout: '5s',
  startToCloseTimeout: '2m',
  retry: { maximumAttempts: 1 },
});

const start = (batch: OwedRun[]): Promise<StartResult[]> =>
  startOwedRuns(batch).catch((error: unknown) =>
    batch.map(() => ({ outcome: 'retrying', error: toNamedError(error).message })),
  );

export const automation = defineEntity(AUTOMATION, {
  initial: initialAutomationState,
  operations: {
    define: (state, definition) => define(state, definition, Date.now()),
    setPaused: (state, paused) => setPaused(state, paused, Date.now()),
    receive: (state, events) => receive(state, events, Date.now()),
  },
  reads: { report: (state) => report(state, Date.now()) },
  dueAt: (state) => [dueAt(state)].find(Number.isFinite),
  onDue: (state) => tick(state, Date.now()),
  afterChange(state, entity) {
    const batch = takeBatch(state, Date.now());
    if (batch.length === 0) return;
    entity.background(
      start(batch).then((results) => entity.change(() => settleBatch(state, batch, results, Date.now()))),
    );
  },
});
