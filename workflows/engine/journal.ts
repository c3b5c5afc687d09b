/*
 * A flow sees the world only through turns. A turn settles some of its calls, and the next one waits until the flow
 * has done all that follows from that. So the list of turns, with their times, decides the flow's whole path, and
 * after continue-as-new the same turns bring a fresh start of the flow function back to where it was.
 */
import { estimateLength, type JournalState, type Settlement, type Turn } from '../../src/core/runs/journal-parts.js';
import { brandError, TenutoError } from '../../src/util/errors.js';
import type { Json } from '../../src/util/json.js';

export type { JournalState, Settlement };

/** The flow did not make the same calls when it was replayed. */
export class ReplayError extends TenutoError {}
brandError(ReplayError, 'ReplayError');

interface JournalCall {
  key: string;
  /** False when the journal has the answer, and there is nothing to do but wait for it. */
  isLive: boolean;
}

export class Journal {
  /** Called when there is a turn to take. */
  onWork: () => void = () => undefined;
  /** True until the flow has caught up with the turns of its earlier executions. */
  isReplaying: boolean;
  /** Roughly how much this execution has added, as JSON. */
  addedLength = 0;
  readonly progress: Map<string, Json>;
  private readonly turns: Turn[];
  private readonly observations: Json[];
  private readonly reusable: Map<string, Json>;
  private readonly recorded = new Set<string>();
  private readonly occurrences = new Map<string, number>();
  private readonly waiting = new Map<string, (outcome: Json) => void>();
  private readonly inbox: Settlement[][] = [];
  private openBatch: Settlement[] | undefined;
  private taken = 0;
  private observed = 0;

  constructor({ turns = [], reusable = [], observations = [], progress = [] }: Partial<JournalState> = {}) {
    this.turns = turns;
    this.observations = observations;
    this.reusable = new Map(reusable);
    this.progress = new Map(progress);
    this.isReplaying = turns.length > 0;
    for (const [, settlements] of turns) for (const [key] of settlements) this.recorded.add(key);
    // A sealed part still lists what has been reused since.
    for (const [key] of reusable) if (this.recorded.has(key)) this.reusable.delete(key);
  }

  get turnCount(): number {
    return this.turns.length;
  }

  /** Registers a call. `identity` names it and its inputs. Calls with the same identity are numbered in order. */
  call<T>(identity: string, deliver: (outcome: T) => void): JournalCall {
    const occurrence = this.occurrences.get(identity) ?? 0;
    this.occurrences.set(identity, occurrence + 1);
    const key = `${identity}#${occurrence}`;
    this.waiting.set(key, deliver as (outcome: Json) => void);
    this.onWork();
    if (this.recorded.delete(key)) return { key, isLive: false };
    const outcome = this.reusable.get(key);
    if (outcome === undefined) return { key, isLive: true };
    this.reusable.delete(key);
    this.finishSoon(key, outcome);
    return { key, isLive: false };
  }

  /** Settles a call in a turn of its own. */
  finish(key: string, outcome: unknown): void {
    this.finishAll([[key, outcome]]);
  }

  /** Settles a call in a turn that it shares with others, for when there may be very many. */
  finishSoon(key: string, outcome: unknown): void {
    if (this.openBatch) {
      this.openBatch.push([key, outcome as Json]);
      return;
    }
    this.openBatch = [[key, outcome as Json]];
    this.finishAll(this.openBatch);
  }

  /** Settles these calls in one turn. */
  finishAll(settlements: [key: string, outcome: unknown][]): void {
    if (settlements.length > 0) this.inbox.push(settlements as Settlement[]);
    this.onWork();
  }

  /** Withdraws a call that the flow no longer waits for. */
  forget(key: string): void {
    this.waiting.delete(key);
  }

  observe<T extends Json>(read: () => T): T {
    if (this.observed === this.observations.length) this.observations.push(read());
    return this.observations[this.observed++] as T;
  }

  /** The next turn: a recorded one while there are any, then a new one. */
  nextTurn(): Turn | undefined {
    if (this.taken === this.turns.length) {
      this.isReplaying = false;
      const queued = this.inbox.shift();
      if (!queued) return undefined;
      if (queued === this.openBatch) this.openBatch = undefined;
      this.turns.push([Date.now(), queued.filter(([key]) => this.waiting.has(key))]);
      this.addedLength += estimateLength(this.turns.at(-1));
    }
    return this.turns[this.taken++];
  }

  take([, settlements]: Turn): void {
    const missing = settlements.find(([key]) => !this.waiting.has(key));
    if (missing) {
      throw new ReplayError(
        `The flow took another path when it was replayed: it did not make the call ${missing[0]}. ` +
          'Its code may have changed while it ran. Continue it on the new code with: tenuto flow-run retry',
      );
    }
    for (const [key, outcome] of settlements) {
      // Looked up only now, since an earlier delivery may have withdrawn this call: one timer can clear another.
      const deliver = this.waiting.get(key);
      this.waiting.delete(key);
      this.progress.delete(key);
      deliver?.(outcome);
    }
  }

  /** For a run that its worker has dropped. */
  release(): void {
    this.turns.length = 0;
    for (const each of [this.reusable, this.recorded, this.occurrences, this.waiting]) each.clear();
  }

  /** For the next execution of this attempt. */
  save(): JournalState {
    const { turns, observations } = this;
    return { turns, observations, reusable: [...this.reusable], progress: [...this.progress] };
  }

  /** For the next attempt: only what `isReusable` accepts. */
  saveForRetry(isReusable: (settlement: Settlement) => boolean): Partial<JournalState> {
    const settled = [...this.turns.flatMap(([, settlements]) => settlements), ...this.inbox.flat()];
    return { reusable: [...this.reusable, ...settled.filter(isReusable)] };
  }
}
