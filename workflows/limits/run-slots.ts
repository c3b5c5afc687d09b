import { workflowInfo } from '@temporalio/workflow';
import type { Grant, SlotRefusal, SlotRequest } from '../../src/features/limits/protocol.js';
import { AWAITING_SLOT } from '../../src/features/limits/run-protocol.js';
import { applyRefusal, awaitingSlot } from '../../src/features/limits/states.js';
import { limitKey, type RunSlots } from '../../src/features/limits/types.js';
import { defineRule, defineTransform, type Rule, type Transition } from '../../src/core/rules/rule.js';
import { State } from '../../src/core/states/state.js';
import type { Engine } from '../engine/engine.js';
import type { FlowRunState } from '../flow/flow-run.js';
import { RUN_HOLD } from './holds.js';
import { HOLD_PREFIX } from './slots.js';

/** The slots that a flow run needs in order to run at all: on its labels, and on its deployment, pool and queue. */
export class FlowSlots {
  /** Whether the last try at Running ended in the line. */
  isInLine = false;
  /** The limiter's last word, until a transition has acted on it. */
  private verdict: Grant | SlotRefusal | undefined;

  readonly secure: Rule<FlowRunState> = defineRule<FlowRunState>({
    name: 'SecureFlowConcurrencySlots',
    from: ['PENDING', 'SCHEDULED'],
    to: ['RUNNING'],
    before: (transition) => this.take(transition),
    cleanup: () => this.engine.slots.holds.release(RUN_HOLD),
  });

  readonly release: Rule<FlowRunState> = defineTransform<FlowRunState>({
    name: 'ReleaseFlowConcurrencySlots',
    after: ({ validatedState }) => this.follow(validatedState!),
  });

  constructor(
    private readonly engine: Engine,
    private readonly extra: RunSlots | undefined,
  ) {}

  /** Whether the limiter has spoken since the run joined the line. */
  get isCalled(): boolean {
    return this.verdict !== undefined;
  }

  onIdle(run: FlowRunState, isPaused: boolean): void {
    const { holds, tasks } = this.engine.slots;
    if (isPaused) tasks.leaveLine();
    else if (holds.isRetaking) tasks.leaveLine(({ group }) => holds.holdsBack(group.target));
    if (!run.state?.isRunning()) return;
    // A run that must wait for its slots again stays of the type RUNNING, since it is the same attempt.
    const isShown = run.state.name === AWAITING_SLOT;
    if (isShown ? holds.isRetaking : !holds.mustWaitToRetake) return;
    run.record((run.state = isShown ? new State('RUNNING') : awaitingSlot('RUNNING')));
  }

  private take(transition: Transition<FlowRunState>): Promise<void> | undefined {
    const { slots } = this.engine;
    if (!this.verdict) {
      const request = this.requestOf(transition.run);
      if (request.keys.length === 0) return undefined;
      slots.holds.listen(RUN_HOLD, { settled: (verdict) => (this.verdict = verdict) });
      slots.holds.ask(RUN_HOLD, { request });
    }
    return Promise.resolve(slots.sent).then(() => {
      const { verdict } = this;
      this.verdict = undefined;
      this.isInLine = !verdict;
      if (!verdict) transition.reject(awaitingSlot(), 'A concurrency limit has been reached.');
      else if (verdict.type === 'refused') applyRefusal(transition, verdict);
    });
  }

  private follow(state: State): Promise<void> | undefined {
    const { holds } = this.engine.slots;
    if (state.isPaused() && state.name === 'Suspended') holds.suspend();
    else if (state.isRunning()) holds.resume();
    else if (state.isFinal() || (state.isScheduled() && state.name !== AWAITING_SLOT)) {
      holds.releaseAll();
      // The workflow is about to close or continue as new, which would drop the message.
      return this.engine.slots.sent;
    }
    return undefined;
  }

  private requestOf({ id, name, runCount, prepared }: FlowRunState): SlotRequest {
    const { limits = [], priority } = this.extra ?? {};
    const labels = (prepared.labels ?? []).map((label) => limitKey({ kind: 'label', name: label }));
    // A retry is no new run, so it waits its turn.
    const unlessFull = limits.filter(({ whenFull }) => whenFull === 'cancel' && runCount === 0).map(limitKey);
    const { parent, root } = workflowInfo();
    const ancestors = [parent, root].flatMap((run) =>
      run && run.workflowId !== id ? HOLD_PREFIX + run.workflowId : [],
    );
    const inside = ancestors.length > 0 && !this.extra ? ancestors : undefined;
    const keys = [...labels, ...limits.map(limitKey)];
    return { id: HOLD_PREFIX + id, keys, occupy: 1, name, flowRunId: id, priority, unlessFull, inside };
  }
}
