import type { FlowOptions } from '../../src/core/definitions/options.js';
import { coreFlowPolicy } from '../../src/core/rules/policies.js';
import { defineTransform, type Rule } from '../../src/core/rules/rule.js';
import type { State } from '../../src/core/states/state.js';
import type { Alarms } from '../engine/alarms.js';
import type { RunSlotRules } from '../limits/run-slots.js';
import type { FlowRunState } from './flow-run.js';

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
  return [timeout.transform, ...coreFlowPolicy, slots.secure, slots.release, ...(options?.rules ?? [])];
}
