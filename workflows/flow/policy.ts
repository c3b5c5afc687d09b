import type { FlowOptions } from '../../src/core/definitions/options.js';
import { awaitingRetry, delayFor, keepRunBooks, renameReruns } from '../../src/core/rules/core-rules.js';
import { preventTransitionsFromTerminalStates, waitForScheduledTime } from '../../src/core/rules/core-rules.js';
import { defineRule, defineTransform, type Rule } from '../../src/core/rules/rule.js';
import type { State } from '../../src/core/states/state.js';
import type { Alarms } from '../engine/alarms.js';
import type { RunSlotRules } from '../limits/run-slots.js';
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

const isSuspended = (state: State | undefined): boolean => state?.isPaused() === true && state.name === 'Suspended';

/** An attempt's time limit. The clock runs during a pause, and stands still during a suspension. */
export class FlowTimeout {
  deadline: number | undefined;
  private withdraw: (() => void) | undefined;

  readonly transform: Rule<FlowRunState> = defineTransform<FlowRunState>({
    name: 'KeepFlowTimeout',
    after: ({ initialState, validatedState }) => {
      if (this.deadline !== undefined && isSuspended(initialState)) this.deadline += Date.now() - initialState!.time;
      if (initialState?.isPaused() || validatedState!.isPaused()) this.arm(validatedState!);
    },
  });

  constructor(
    private readonly alarms: Alarms,
    private readonly onTimeout: () => void,
  ) {}

  start(deadline: number | undefined, state: State): void {
    this.deadline = deadline;
    this.arm(state);
  }

  private arm(state: State): void {
    this.withdraw?.();
    if (this.deadline !== undefined && !isSuspended(state))
      this.withdraw = this.alarms.at(this.deadline, this.onTimeout, 'Flow timeout');
  }
}

/** The rules of a flow run, in the order in which they apply. */
export function flowPolicy(
  options: FlowOptions | undefined,
  timeout: FlowTimeout,
  slots: RunSlotRules,
): readonly Rule<FlowRunState>[] {
  return [timeout.transform, ...CORE_FLOW_POLICY, slots.secure, slots.release, ...(options?.rules ?? [])];
}
