import type { TenutoEvent } from '../../events/types.js';
import { leavesOf } from './filters.js';
import { createMachine, initialState, type TriggerState } from './machines/create-machine.js';
import type { Firing, Machine, TriggerStatus } from './machines/machine.js';
import type { Trigger } from './types.js';

/** How long an event may be on its way, and still count at the time at which it was emitted. */
export const GRACE_MS = 2000;
/** Held events are processed at this interval, so that a stream of them does not cost a timer each. */
const BEAT_MS = 250;

export type EvaluationState = {
  machine: TriggerState;
  /** The time that the machine has reached. */
  clock: number;
  /** In order of time. */
  held: { at: number; event: TenutoEvent }[];
};

/** `eventId` is there when an event, and not the passing of time, set the firing off. */
export type TopFiring = Firing & { eventId?: string };

export const startEvaluation = (trigger: Trigger, now: number): EvaluationState => ({
  machine: initialState(trigger, now),
  clock: now,
  held: [],
});

/**
 * Feeds a trigger's machine in order of time. Events count at the time of their emission, so a backlog gives the
 * firings that a live stream would have. Absence can be judged only once late events have arrived, so a trigger with a
 * Proactive part runs `GRACE_MS` behind the clock and sorts its events meanwhile. All others act at once.
 */
export class Evaluation {
  private readonly machine: Machine;
  private readonly lag: number;

  constructor(
    private readonly trigger: Trigger,
    private readonly state: EvaluationState,
  ) {
    this.machine = createMachine(trigger, state.machine);
    this.lag = leavesOf(trigger).some((leaf) => leaf.type === 'event' && leaf.posture === 'Proactive') ? GRACE_MS : 0;
  }

  receive(event: TenutoEvent, now: number): TopFiring[] {
    const at = Math.min(Date.parse(event.received), now);
    if (this.lag === 0) return this.feed(event, at);
    const { held } = this.state;
    held.splice(held.findLastIndex((other) => other.at <= at) + 1, 0, { at, event });
    return [];
  }

  /** Call it only when every event that has arrived by `now` has been received. */
  tick(now: number): TopFiring[] {
    return [...this.release(now - this.lag), ...this.advance(now - this.lag)];
  }

  /** The firings that must not be lost when the state is given up. */
  finish(now: number): TopFiring[] {
    return [...this.release(), ...(this.machine.flush?.(now) ?? [])];
  }

  /** Feeds the held events up to `until`; by default all. */
  private release(until = Infinity): TopFiring[] {
    const { held } = this.state;
    const ripe = held.splice(0, held.findLastIndex(({ at }) => at <= until) + 1);
    return ripe.flatMap(({ event, at }) => this.feed(event, at));
  }

  dueAt(): number {
    const firstHeld = Math.ceil((this.state.held[0]?.at ?? Infinity) / BEAT_MS) * BEAT_MS;
    return Math.min(this.machine.dueAt(), firstHeld) + this.lag;
  }

  /** Where the trigger stands with all that it has received. Changes nothing. */
  status(now: number): TriggerStatus {
    const copy = new Evaluation(this.trigger, JSON.parse(JSON.stringify(this.state)) as EvaluationState);
    copy.release();
    copy.advance(now - this.lag);
    return copy.machine.status();
  }

  private advance(to: number): Firing[] {
    this.state.clock = Math.max(this.state.clock, to);
    return this.machine.advance(this.state.clock);
  }

  private feed(event: TenutoEvent, at: number): TopFiring[] {
    const firings: TopFiring[] = this.advance(at);
    const firing = this.machine.observe(event, this.state.clock);
    return firing ? [...firings, { ...firing, eventId: event.id }] : firings;
  }
}
