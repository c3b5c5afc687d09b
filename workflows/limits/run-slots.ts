import { workflowInfo } from '@temporalio/workflow';
import { declaredRef, ticketId } from '../../src/features/limits/declared.js';
import { refusalError } from '../../src/features/limits/errors.js';
import { type Grant, type SlotRefusal, type SlotRequest } from '../../src/features/limits/protocol.js';
import { AWAITING_SLOT } from '../../src/features/limits/run-protocol.js';
import { applyRefusal, awaitingSlot } from '../../src/features/limits/states.js';
import { limitKey, type RunSlots } from '../../src/features/limits/types.js';
import { defineRule, defineTransform, type Rule, type Transition } from '../../src/core/rules/rule.js';
import { Cancelled } from '../../src/core/states/factories.js';
import { State } from '../../src/core/states/state.js';
import type { Engine } from '../engine/engine.js';
import type { FlowRunState } from '../flow/flow-run.js';
import { type Holds, RUN_HOLD, RUN_HOLDS, type RunHold } from './holds.js';
import type { ParkedTasks } from './parked-tasks.js';
import { waitBriefly } from './short-waits.js';
import { signalRelease } from './signal-release.js';
import { type FlowSlots, HOLD_PREFIX } from './slots.js';

interface RunSlotDeps {
  engine: Pick<Engine, 'alarms'>;
  holds: Holds;
  parkedTasks: Pick<ParkedTasks, 'leaveWaitQueue'>;
  slots: Pick<FlowSlots, 'sent'>;
}

const DECLARED_CONCURRENCY = RUN_HOLDS.filter((key) => key.startsWith('concurrency:'));
const DECLARED_RATES = RUN_HOLDS.filter((key) => key.startsWith('rateLimit:'));

/** The slots that a flow run needs in order to run at all. It takes them one limiter after the other. */
export class RunSlotRules {
  /** Whether the last proposal of Running left the run in a limiter's wait queue. */
  isQueued = false;
  /** The outcome of the whole wait, until a transition has acted on it. */
  private decision: Grant | SlotRefusal | undefined;
  /** How many slots of rates the run has taken again, and may not use yet. */
  private retakenAhead = 0;

  readonly secure: Rule<FlowRunState> = defineRule<FlowRunState>({
    name: 'SecureFlowConcurrencySlots',
    from: ['PENDING', 'SCHEDULED'],
    to: ['RUNNING'],
    before: (transition) => this.take(transition),
    cleanup: () => RUN_HOLDS.forEach((key) => this.deps.holds.release(key)),
  });

  readonly release: Rule<FlowRunState> = defineTransform<FlowRunState>({
    name: 'ReleaseFlowConcurrencySlots',
    after: ({ validatedState }) => this.follow(validatedState!),
  });

  constructor(
    private readonly deps: RunSlotDeps,
    private readonly extra: RunSlots | undefined,
    private readonly holdersAbove: readonly string[] = [],
  ) {}

  /** The state to end in, once a newer run has taken this one's place. */
  get replaced(): State | undefined {
    const refusal = DECLARED_CONCURRENCY.map((key) => this.deps.holds.get(key)?.replacedBy).find(Boolean);
    return refusal && Cancelled({ message: refusalError(refusal).message });
  }

  /** Whether a declared limit has taken its slot back before the run could start. */
  private get hasLostSlot(): boolean {
    return [...DECLARED_CONCURRENCY, ...DECLARED_RATES].some(
      (key) => (this.deps.holds.get(key)?.phase ?? 'held') !== 'held',
    );
  }

  /** Whether the limiter has granted or refused the slots since the run joined the wait queue. */
  get hasDecision(): boolean {
    const areUsable = !this.hasLostSlot && this.retakenAhead === 0;
    return (this.decision !== undefined && areUsable) || this.replaced !== undefined;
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

  /**
   * Frees the slots of declared limits, after the hooks of the final state. A signal leaves only once that state is
   * stored, so the next run cannot start before this one is seen to have ended.
   */
  releaseLast(): Promise<unknown> | undefined {
    const { holds, slots } = this.deps;
    const keys = DECLARED_CONCURRENCY.filter((key) => holds.get(key));
    if (keys.length === 0) return undefined;
    const ids = keys.map((key) => holds.get(key)!.request.id);
    for (const key of keys) holds.forget(key);
    // If a limiter has ended, its successor finds out that this run has too.
    return Promise.resolve(slots.sent).then(() => Promise.allSettled(ids.map(signalRelease)));
  }

  private take(transition: Transition<FlowRunState>): Promise<void> | undefined {
    if (!this.decision) {
      const requests = this.requestsOf(transition.run);
      if (requests.length === 0) return undefined;
      this.askInTurn(requests);
    }
    return Promise.resolve(this.deps.slots.sent).then(() => {
      const { replaced } = this;
      const decision = this.hasDecision ? this.decision : undefined;
      if (decision) this.decision = undefined;
      this.isQueued = !decision;
      if (replaced) transition.reject(replaced, replaced.message!);
      else if (!decision) transition.reject(awaitingSlot(), 'A concurrency limit has been reached.');
      else if (decision.type === 'refused') applyRefusal(transition, decision);
    });
  }

  private askInTurn([first, ...rest]: [RunHold, SlotRequest][]): void {
    const { holds, engine } = this.deps;
    const [key, request] = first!;
    const goOn = (decision: Grant | SlotRefusal): void => {
      if (decision.type === 'refused' || rest.length === 0) this.decision = decision;
      // The run may have ended while it waited for a rate.
      else if (key === RUN_HOLD || holds.get(key)) this.askInTurn(rest);
    };
    holds.listen(key, {
      settled(decision) {
        if (decision.type === 'refused' || !decision.waitMs) goOn(decision);
        else waitBriefly(engine.alarms, decision.at + decision.waitMs, () => goOn(decision));
      },
      retaken: ({ at, waitMs }) => {
        if (!waitMs) return;
        this.retakenAhead++;
        waitBriefly(engine.alarms, at + waitMs, () => {
          this.retakenAhead--;
        });
      },
    });
    holds.ask(key, { request });
  }

  private follow(state: State): Promise<void> | undefined {
    const { holds, slots } = this.deps;
    if (state.isPaused() && state.name === 'Suspended') {
      holds.suspend();
    } else if (state.isRunning()) {
      for (const key of DECLARED_RATES) if (holds.get(key)) holds.release(key);
      holds.resume();
    } else if (state.isFinal() || (state.isScheduled() && state.name !== AWAITING_SLOT)) {
      holds.releaseAll(state.isFinal() ? DECLARED_CONCURRENCY.filter((key) => holds.get(key)?.phase === 'held') : []);
      // The workflow is about to close or continue as new, which would drop the message.
      return slots.sent;
    }
    return undefined;
  }

  private requestsOf({ id, name, runCount, prepared }: FlowRunState): [RunHold, SlotRequest][] {
    const { limits = [], priority } = this.extra ?? {};
    // Only a new run is cancelled, or cancels another, when a limit is full. A retry waits.
    const isNew = runCount === 0;
    const { parent, root } = workflowInfo();
    // A parent that 0.1.0 runs lists no holders.
    const above = new Set([parent?.workflowId, root?.workflowId, ...this.holdersAbove]);
    const ancestors = [...above].flatMap((other) => (other && other !== id ? HOLD_PREFIX + other : []));
    const inside = ancestors.length > 0 && !this.extra ? ancestors : undefined;
    const own = { id: HOLD_PREFIX + id, occupy: 1, name, flowRunId: id };
    const requests = new Map<string, SlotRequest>();

    const labels = (prepared.labels ?? []).map((label) => limitKey({ kind: 'label', name: label }));
    const keys = [...labels, ...limits.map(limitKey)];
    const unlessFull = limits.filter(({ whenFull }) => whenFull === 'cancel' && isNew).map(limitKey);
    if (keys.length > 0) requests.set(RUN_HOLD, { ...own, keys, priority, unlessFull, inside });

    for (const { limiter, whenFull, ...wanted } of prepared.declaredLimits ?? []) {
      const { option, owner } = declaredRef(limiter);
      const ids = { id: ticketId(limiter, own.id), inside: inside?.map((other) => ticketId(limiter, other)) };
      requests.set(`${option}:${owner}`, {
        ...own,
        ...ids,
        ...wanted,
        keys: [],
        whenFull: isNew ? whenFull : undefined,
      });
    }
    return RUN_HOLDS.filter((key) => requests.has(key)).map((key) => [key, requests.get(key)!]);
  }
}
