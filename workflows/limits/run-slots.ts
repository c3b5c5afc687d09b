import { workflowInfo } from '@temporalio/workflow';
import type { Grant, SlotRefusal, SlotRequest } from '../../src/features/limits/protocol.js';
import { AWAITING_SLOT } from '../../src/features/limits/run-protocol.js';
import { applyRefusal, awaitingSlot } from '../../src/features/limits/states.js';
import { limitKey, type RunSlots } from '../../src/features/limits/types.js';
import { defineRule, defineTransform, type Rule, type Transition } from '../../src/core/rules/rule.js';
import { State } from '../../src/core/states/state.js';
import type { FlowRunState } from '../flow/flow-run.js';
import { type Holds, RUN_HOLD } from './holds.js';
import type { ParkedTasks } from './parked-tasks.js';
import { type FlowSlots, HOLD_PREFIX } from './slots.js';

interface RunSlotDeps {
  holds: Holds;
  parkedTasks: Pick<ParkedTasks, 'leaveWaitQueue'>;
  slots: Pick<FlowSlots, 'sent'>;
}

/** The slots that a flow run needs in order to run at all: on its labels, and on its deployment, pool and queue. */
export class RunSlotRules {
  /** Whether the last proposal of Running left the run in the limiter's wait queue. */
  isQueued = false;
  /** The limiter's last decision, until a transition has acted on it. */
  private decision: Grant | SlotRefusal | undefined;

  readonly secure: Rule<FlowRunState> = defineRule<FlowRunState>({
    name: 'SecureFlowConcurrencySlots',
    from: ['PENDING', 'SCHEDULED'],
    to: ['RUNNING'],
    before: (transition) => this.take(transition),
    cleanup: () => this.deps.holds.release(RUN_HOLD),
  });

  readonly release: Rule<FlowRunState> = defineTransform<FlowRunState>({
    name: 'ReleaseFlowConcurrencySlots',
    after: ({ validatedState }) => this.follow(validatedState!),
  });

  constructor(
    private readonly deps: RunSlotDeps,
    private readonly extra: RunSlots | undefined,
  ) {}

  /** Whether the limiter has granted or refused the slots since the run joined the wait queue. */
  get hasDecision(): boolean {
    return this.decision !== undefined;
  }

  onIdle(run: FlowRunState, isPaused: boolean): void {
    const { holds, parkedTasks } = this.deps;
    if (isPaused) parkedTasks.leaveWaitQueue();
    else if (holds.isRetaking) parkedTasks.leaveWaitQueue(({ group }) => holds.holdsBack(group.target));
    if (!run.state?.isRunning()) return;
    // A run that must wait for its slots again stays of the type RUNNING, since it is the same attempt.
    const isShown = run.state.name === AWAITING_SLOT;
    if (isShown ? holds.isRetaking : !holds.mustWaitToRetake) return;
    run.state = isShown ? new State('RUNNING') : awaitingSlot('RUNNING');
    run.record(run.state);
  }

  private take(transition: Transition<FlowRunState>): Promise<void> | undefined {
    const { holds, slots } = this.deps;
    if (!this.decision) {
      const request = this.requestOf(transition.run);
      if (request.keys.length === 0) return undefined;
      holds.listen(RUN_HOLD, {
        settled: (decision) => {
          this.decision = decision;
        },
      });
      holds.ask(RUN_HOLD, { request });
    }
    return Promise.resolve(slots.sent).then(() => {
      const { decision } = this;
      this.decision = undefined;
      this.isQueued = !decision;
      if (!decision) transition.reject(awaitingSlot(), 'A concurrency limit has been reached.');
      else if (decision.type === 'refused') applyRefusal(transition, decision);
    });
  }

  private follow(state: State): Promise<void> | undefined {
    const { holds, slots } = this.deps;
    if (state.isPaused() && state.name === 'Suspended') holds.suspend();
    else if (state.isRunning()) holds.resume();
    else if (state.isFinal() || (state.isScheduled() && state.name !== AWAITING_SLOT)) {
      holds.releaseAll();
      // The workflow is about to close or continue as new, which would drop the message.
      return slots.sent;
    }
    return undefined;
  }

  private requestOf({ id, name, runCount, prepared }: FlowRunState): SlotRequest {
    const { limits = [], priority } = this.extra ?? {};
    const labels = (prepared.labels ?? []).map((label) => limitKey({ kind: 'label', name: label }));
    // Only a new run is cancelled when a limit is full. A retry waits.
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
