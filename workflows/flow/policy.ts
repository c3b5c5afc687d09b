import type { FlowOptions } from '../../src/definitions/options.js';
import { awaitingRetry, delayFor, keepRunBooks, renameReruns } from '../../src/rules/core-rules.js';
import { preventTransitionsFromTerminalStates, waitForScheduledTime } from '../../src/rules/core-rules.js';
import { defineRule, type Rule } from '../../src/rules/rule.js';
import type { FlowSlots } from '../limits/run-slots.js';
import type { FlowRun } from './flow-run.js';

const retryFailedFlows = defineRule<FlowRun>({
  name: 'RetryFailedFlows',
  from: ['RUNNING'],
  to: ['FAILED'],
  before({ run, proposedState, reject }) {
    const { retries = 0, retryDelays } = run.prepared;
    if (run.runCount > retries) return;
    reject(awaitingRetry(proposedState!, delayFor(run.runCount, retryDelays)), 'The flow has retries left.');
  },
});

const CORE_FLOW_POLICY: readonly Rule<FlowRun>[] = [
  keepRunBooks,
  preventTransitionsFromTerminalStates,
  waitForScheduledTime,
  retryFailedFlows,
  renameReruns,
];

export function flowPolicy(options: FlowOptions | undefined, slots: FlowSlots): readonly Rule<FlowRun>[] {
  return [...CORE_FLOW_POLICY, slots.secure, slots.release, ...(options?.rules ?? [])];
}
