import type { FlowOptions } from '../../src/core/definitions/options.js';
import { awaitingRetry, delayFor, keepRunBooks, renameReruns } from '../../src/core/rules/core-rules.js';
import { preventTransitionsFromTerminalStates, waitForScheduledTime } from '../../src/core/rules/core-rules.js';
import { defineRule, type Rule } from '../../src/core/rules/rule.js';
import type { FlowSlots } from '../limits/run-slots.js';
import type { FlowRunState } from './flow-run.js';

const retryFailedFlows = defineRule<FlowRunState>({
  name: 'RetryFailedFlows',
  from: ['RUNNING'],
  to: ['FAILED'],
  before({ run, proposedState, reject }) {
    const { retries = 0, retryDelays } = run.prepared;
    if (run.runCount > retries) return;
    reject(awaitingRetry(proposedState!, delayFor(run.runCount, retryDelays)), 'The flow has retries left.');
  },
});

const CORE_FLOW_POLICY: readonly Rule<FlowRunState>[] = [
  keepRunBooks,
  preventTransitionsFromTerminalStates,
  waitForScheduledTime,
  retryFailedFlows,
  renameReruns,
];

export function flowPolicy(options: FlowOptions | undefined, slots: FlowSlots): readonly Rule<FlowRunState>[] {
  return [...CORE_FLOW_POLICY, slots.secure, slots.release, ...(options?.rules ?? [])];
}
