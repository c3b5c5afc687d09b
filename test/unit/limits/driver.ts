import { advance, forgetIdleSessions } from '../../../src/features/limits/machine/leases.js';
import { limitInfo, save } from '../../../src/features/limits/machine/manage.js';
import type { StoredLimiter } from '../../../src/features/limits/machine/records.js';
import { LimiterState } from '../../../src/features/limits/machine/state.js';
import { release, sync } from '../../../src/features/limits/machine/sync.js';
import type { SessionId, SlotRequest, SlotDecision, Sync } from '../../../src/features/limits/protocol.js';
import type { LimitKey, LimitSettings } from '../../../src/features/limits/types.js';

export const LEASE_MS = 24_000;

/** The limiter's core with a clock, driven as its workflow drives it. */
export class Driver {
  state = new LimiterState();
  now = 0;
  /** Without rollovers, the indexes must stay right by themselves. */
  rollsOver = true;
  /** The latest decision on each ticket. */
  readonly decisions = new Map<string, SlotDecision>();

  constructor(limits: Partial<Record<LimitKey, number>> = {}) {
    for (const [key, limit] of Object.entries(limits)) this.set(key as LimitKey, { limit });
  }

  set(key: LimitKey, settings: Partial<LimitSettings>): void {
    this.do(() => save(this.state, { key, ...settings }, this.now));
  }

  ask(
    id: string,
    keys: LimitKey[],
    more: Partial<SlotRequest> = {},
    session: SessionId = `process:${id}`,
  ): SlotDecision {
    this.sync(session, [{ id, keys, occupy: 1, name: id, ...more }]);
    return this.decisions.get(id)!;
  }

  sync(session: SessionId, request: SlotRequest[] = [], recap = false, more: Partial<Sync> = {}) {
    return this.do(() => {
      const answer = sync(this.state, { session, leaseMs: LEASE_MS, request, recap, ...more }, this.now);
      for (const [id, decision] of Object.entries(answer.news)) this.decisions.set(id, decision);
      return answer;
    });
  }

  release(...ids: string[]): void {
    this.do(() => release(this.state, ids, this.now));
  }

  pass(ms: number): void {
    this.now += ms;
    this.do(() => advance(this.state, this.now));
  }

  holders = (key: LimitKey) => limitInfo(this.state, key, this.now).holders.map(({ name }) => name);
  waiters = (key: LimitKey) => limitInfo(this.state, key, this.now).waiters.map(({ name }) => name);

  /** Every step ends in a delivery of the updates and a rollover, so that nothing can hide outside the JSON. */
  do<T>(operation: () => T): T {
    const result = operation();
    for (const session of this.state.notified) {
      for (const [id, decision] of Object.entries(session.record.outbox)) this.decisions.set(id, decision);
      session.record.outbox = {};
      this.state.touch(session);
    }
    forgetIdleSessions(this.state);
    if (this.rollsOver) this.state = new LimiterState(JSON.parse(JSON.stringify(this.state)) as StoredLimiter);
    return result;
  }
}
