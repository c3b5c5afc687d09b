import { patched } from '@temporalio/workflow';
import { advance, forgetIdleSessions, nextAdvanceAt } from '../../../src/features/limits/machine/leases.js';
import {
  declaredLimitInfo,
  limitInfo,
  listLimits,
  remove,
  reset,
  save,
} from '../../../src/features/limits/machine/manage.js';
import { limiterSnapshot, resumeLimiter } from '../../../src/features/limits/machine/snapshot.js';
import type { StoredLimiter } from '../../../src/features/limits/machine/records.js';
import { LimiterState } from '../../../src/features/limits/machine/state.js';
import { abandon, type Patches, release, sync, unknownTickets } from '../../../src/features/limits/machine/sync.js';
import { DECLARED_LIMITER, LIMITER, type Sync } from '../../../src/features/limits/protocol.js';
import type { LimitKey } from '../../../src/features/limits/types.js';
import { defineEntity, type Entity, isWorthSummarizing } from '../../entities/entity.js';
import { beginChecks } from './check-flow-runs.js';
import { deliverUpdates } from './deliver-updates.js';

const PATCHES: Patches = {
  countsWaiters: () => patched('tenuto-cancel-new-counts-waiters'),
  grantsAhead: () => patched('tenuto-grants-ahead'),
  handsOver: () => patched('tenuto-slot-handover'),
};

/** Some megabytes of state. */
const MANY_TICKETS = 10_000;

const TICKET_OPERATIONS = {
  sync: (state: LimiterState, message: Sync) => sync(state, message, Date.now(), PATCHES),
  release: (state: LimiterState, ids: string[]) => release(state, ids, Date.now()),
  abandon: (state: LimiterState, ids: string[]) => abandon(state, ids, Date.now()),
};

const RECOVERY = {
  routine: Object.keys(TICKET_OPERATIONS),
  snapshot: limiterSnapshot,
  resume: (state: LimiterState) => resumeLimiter(state, Date.now()),
};

const EVERY_LIMITER = {
  initial: () => new LimiterState(),
  open: (stored: unknown) => new LimiterState(stored as StoredLimiter),
  isLarge: ({ size }: LimiterState) => size > MANY_TICKETS && patched('tenuto-large-limiter'),
  dueAt(state: LimiterState) {
    const at = Math.min(nextAdvanceAt(state), state.checks.earliest);
    return at === Infinity ? undefined : at;
  },
  onDue(state: LimiterState, entity: Entity<LimiterState>) {
    advance(state, Date.now());
    beginChecks(state, entity);
  },
  afterChange(state: LimiterState, entity: Entity<LimiterState>) {
    deliverUpdates(state, entity);
    forgetIdleSessions(state);
  },
};

/** One limit that a task, flow or deployment declares, with all its keys. */
export const declaredLimiter = defineEntity(DECLARED_LIMITER, {
  ...EVERY_LIMITER,
  operations: TICKET_OPERATIONS,
  reads: { unknown: unknownTickets, inspect: declaredLimitInfo },
  summary: ({ declared }) => ({ id: declared?.id }),
  recovery: RECOVERY,
});

/** All other limits of a namespace share one workflow, so that slots on several are granted in one step. */
export const limiter = defineEntity(LIMITER, {
  ...EVERY_LIMITER,
  operations: {
    ...TICKET_OPERATIONS,
    remove: (state, key) => remove(state, key, Date.now()),
    save(state, change) {
      save(state, change, Date.now());
      return limitInfo(state, change.key, Date.now(), { listWaiters: false });
    },
    reset(state, key) {
      reset(state, key, Date.now());
      return limitInfo(state, key, Date.now(), { listWaiters: false });
    },
  },
  // A query sees the time of the last workflow task, which may be hours ago, so the caller brings its own.
  reads: {
    unknown: unknownTickets,
    inspect: (state, { key, now }) => limitInfo(state, key, now),
    list: (state, { kind, now }) => listLimits(state, kind, now),
  },
  summary(state) {
    const sizes = Object.entries(state.limits).map(([key, { active, limit }]) => [key, active ? limit : null] as const);
    return { limits: isWorthSummarizing(sizes) ? Object.fromEntries(sizes) : null };
  },
  summaryWhenLarge: { limits: null },
  recovery: {
    ...RECOVERY,
    merge(state, replaced) {
      state.limits = { ...replaced.limits, ...state.limits };
      for (const key of Object.keys(replaced.limits)) state.byLimit.regroup(key as LimitKey);
    },
  },
});
