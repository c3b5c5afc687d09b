import type { Target } from '../../src/core/definitions/definition.js';
import { refusalError } from '../../src/features/limits/errors.js';
import type { Grant, SlotRefusal, SlotRequest, SlotDecision } from '../../src/features/limits/protocol.js';
import type { Channel } from './channel.js';

/** Slots that the flow run itself holds or waits for: those of its labels, or of one `concurrency` call. */
export interface Hold {
  request: SlotRequest;
  /** `dropped`: given up for as long as the run is suspended. `deferred`: not requested until the run has the enclosing slots. */
  phase: 'asking' | 'waiting' | 'held' | 'dropped' | 'deferred';
  /** The code that it guards has begun, so when it is not held it must be taken again. */
  wasGranted?: boolean;
  deadline?: number | undefined;
  /** Set for a transaction's key, which no other run may take in the middle of the block. */
  outlastsSuspension?: boolean;
  /** Set once a newer run has taken this run's place. */
  replacedBy?: SlotRefusal;
}

interface HoldListener {
  waiting?(): void;
  settled?(decision: Grant | SlotRefusal): void;
  lost?(): void;
  retaken?(grant: Grant): void;
}

/** The key of the hold on a run's labels, deployment, pool and queue. */
export const RUN_HOLD = 'run';

/**
 * The keys of the holds that a run needs in order to run at all, in the order in which every run takes them. A rate
 * is held only until the run starts.
 */
export const RUN_HOLDS = [
  'concurrency:deployment',
  'concurrency:flow',
  RUN_HOLD,
  'rateLimit:deployment',
  'rateLimit:flow',
] as const;
export type RunHold = (typeof RUN_HOLDS)[number];

const isRunHold = (key: string): key is RunHold => RUN_HOLDS.includes(key as RunHold);

const isLacking = (hold: Hold | undefined): boolean =>
  hold?.wasGranted === true && hold.phase !== 'held' && hold.phase !== 'dropped';

/** A run's holds, by a key that stays the same when the flow is replayed. */
export class Holds {
  /** Set from the end of a suspension until the run has all its slots, or must run on with some to free the rest. */
  isResuming = false;
  private isSuspended = false;
  private readonly holds: Map<string, Hold>;
  private readonly keys = new Map<string, string>();
  private readonly listeners = new Map<string, HoldListener>();

  constructor(
    private readonly channel: Pick<Channel, 'request' | 'release'>,
    private readonly onFault: (error: unknown) => void,
    saved: [string, Hold][] = [],
  ) {
    this.holds = new Map(saved);
    for (const [key, { request }] of saved) this.keys.set(request.id, key);
  }

  get ids(): string[] {
    return [...this.keys.keys()];
  }

  get isWaiting(): boolean {
    return this.some(({ phase }) => phase === 'waiting');
  }

  get hasRunHold(): boolean {
    return RUN_HOLDS.some((key) => this.holds.has(key));
  }

  /** Whether code is under way whose slots the run does not hold now. */
  get isRetaking(): boolean {
    return this.some(isLacking);
  }

  get mustWaitToRetake(): boolean {
    return this.some(({ wasGranted, phase }) => wasGranted === true && phase === 'waiting');
  }

  /**
   * Whether a call must wait for the slots around it to be taken again. Other calls go on: one of them may be inside
   * the `concurrency` call that has those slots now.
   */
  holdsBack({ guards }: Pick<Target, 'guards'>): boolean {
    const lacks = (key: string): boolean => isLacking(this.holds.get(key));
    return this.holds.size > 0 && (RUN_HOLDS.some(lacks) || (guards?.some(lacks) ?? false));
  }

  get(key: string): Hold | undefined {
    return this.holds.get(key);
  }

  listen(key: string, listener: HoldListener): void {
    this.listeners.set(key, listener);
  }

  /** Asks for slots. After a rollover, asks again for the ticket that the key has already. */
  ask(key: string, wanted: Pick<Hold, 'request' | 'deadline' | 'outlastsSuspension'>): void {
    const hold = this.holds.get(key) ?? { ...wanted, phase: this.isSuspended ? 'dropped' : 'asking' };
    this.holds.set(key, hold);
    this.keys.set(hold.request.id, key);
    if (hold.phase === 'deferred') this.listeners.get(key)?.waiting?.();
    else if (hold.phase !== 'dropped') this.channel.request(hold.request);
    this.keepOrder();
  }

  release(key: string): void {
    const hold = this.holds.get(key);
    this.forget(key);
    if (hold && hold.phase !== 'dropped') this.channel.release(hold.request.id);
    this.keepOrder();
  }

  /** Drops a hold without a word to the limiter. */
  forget(key: string): void {
    this.keys.delete(this.holds.get(key)?.request.id ?? '');
    this.holds.delete(key);
    this.listeners.delete(key);
    this.isResuming &&= this.isRetaking;
  }

  releaseAll(except: readonly string[] = []): void {
    for (const key of this.holds.keys()) if (!except.includes(key)) this.release(key);
  }

  /** Applies the limiter's decision on a ticket. Returns false if the ticket belongs to no hold. */
  applyUpdate(id: string, decision: SlotDecision): boolean {
    const key = this.keys.get(id);
    if (key === undefined) return false;
    const hold = this.holds.get(key)!;
    const listener = this.listeners.get(key);
    if (decision.type === 'refused' && decision.reason === 'replaced') {
      hold.replacedBy = decision;
      return true;
    }
    if (hold.phase === 'dropped' || hold.phase === 'deferred') return true;
    if (hold.phase === 'held' && decision.type !== 'lost') return true;
    if (decision.type === 'lost') {
      if (hold.phase === 'held') listener?.lost?.();
      this.channel.release(id);
      this.askAgain(hold);
    } else if (decision.type === 'waiting') {
      hold.phase = 'waiting';
      hold.request.since = decision.since;
      if (!hold.wasGranted) listener?.waiting?.();
    } else {
      this.settle(key, hold, decision);
    }
    this.keepOrder();
    this.isResuming &&= !this.holdsBesideWaiter();
    return true;
  }

  suspend(): void {
    this.isSuspended = true;
    for (const hold of this.holds.values()) {
      if (hold.outlastsSuspension && hold.phase === 'held') continue;
      if (hold.phase !== 'dropped') this.channel.release(hold.request.id);
      hold.phase = 'dropped';
      hold.request.since = undefined;
    }
  }

  resume(): void {
    this.isSuspended = false;
    for (const hold of this.holds.values()) if (hold.phase === 'dropped') this.askAgain(hold);
    this.keepOrder();
    this.isResuming = this.isRetaking;
  }

  /** Repeats the requests that wait, in case the limiter has forgotten them or an update was lost. */
  repeatWaiting(): void {
    for (const hold of this.holds.values()) if (hold.phase === 'waiting') this.channel.request(hold.request);
  }

  save(): [string, Hold][] {
    return [...this.holds];
  }

  private settle(key: string, hold: Hold, decision: Grant | SlotRefusal): void {
    const listener = this.listeners.get(key);
    const { wasGranted } = hold;
    if (decision.type === 'granted' && decision.held) {
      Object.assign(hold, { phase: 'held', wasGranted: true });
      // A later request to retake the slots must not be refused as full, and joins the wait queue at its end.
      Object.assign(hold.request, { unlessFull: undefined, whenFull: undefined, since: undefined });
    } else {
      this.forget(key);
    }
    this.isResuming &&= this.isRetaking;
    if (!wasGranted) listener?.settled?.(decision);
    else if (decision.type === 'refused') this.onFault(refusalError(decision, hold.request.occupy));
    else listener?.retaken?.(decision);
  }

  /**
   * Slots are taken again from the outside in, as they were the first time. A run that held inner slots while it
   * waited for outer ones could deadlock with the holders of the outer ones.
   */
  private keepOrder(): void {
    if (!this.isRetaking && !this.some(({ phase }) => phase === 'deferred')) return;
    for (const [key, hold] of this.holds) {
      if (hold.phase === 'dropped') continue;
      const around = isRunHold(key)
        ? RUN_HOLDS.slice(0, RUN_HOLDS.indexOf(key))
        : [...RUN_HOLDS, ...(hold.request.inside ?? []).flatMap((id) => this.keys.get(id) ?? [])];
      const lacking = around.flatMap((other) => this.holds.get(other) ?? []).filter(({ phase }) => phase !== 'held');
      if (hold.phase === 'deferred') {
        if (lacking.length === 0) this.askAgain(hold);
      } else if (lacking.some(({ phase }) => hold.phase !== 'held' || phase !== 'asking')) {
        this.defer(key, hold);
      }
    }
  }

  /** Whether the run holds slots that do not enclose a waiting hold. Its code must run in order to free them. */
  private holdsBesideWaiter(): boolean {
    const held = [...this.holds].filter(([key, { phase }]) => !isRunHold(key) && phase === 'held');
    return this.some(
      ({ wasGranted, phase, request: { inside } }) =>
        wasGranted === true && phase === 'waiting' && held.some(([, { request }]) => !inside?.includes(request.id)),
    );
  }

  private defer(key: string, hold: Hold): void {
    const wasHeld = hold.phase === 'held';
    hold.phase = 'deferred';
    this.channel.release(hold.request.id);
    if (wasHeld) this.listeners.get(key)?.lost?.();
    else if (!hold.wasGranted) this.listeners.get(key)?.waiting?.();
  }

  private askAgain(hold: Hold): void {
    hold.phase = 'asking';
    this.channel.request(hold.request);
  }

  private some(test: (hold: Hold) => boolean): boolean {
    for (const hold of this.holds.values()) if (test(hold)) return true;
    return false;
  }
}
