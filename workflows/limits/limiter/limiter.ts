import { patched } from '@temporalio/workflow';
import { advance, checksDue, forgetIdleSessions, nextAdvanceAt } from '../../../src/features/limits/machine/leases.js';
import { limitInfo, listLimits, remove, reset, save } from '../../../src/features/limits/machine/manage.js';
import { limiterSnapshot, resumeLimiter } from '../../../src/features/limits/machine/snapshot.js';
import { emptyLimiter } from '../../../src/features/limits/machine/state.js';
import { abandon, release, sync, unknownTickets } from '../../../src/features/limits/machine/sync.js';
import { LIMITER } from '../../../src/features/limits/protocol.js';
import { defineEntity, isWorthSummarizing } from '../../entities/entity.js';
import { beginChecks, isChecking } from './check-flow-runs.js';
import { deliverUpdates } from './deliver-updates.js';

const countsWaiters = (): boolean => patched('tenuto-cancel-new-counts-waiters');
const grantsAhead = (): boolean => patched('tenuto-grants-ahead');

/** One workflow holds all of a namespace's limits, so that slots on several are granted in one step. */
export const limiter = defineEntity(LIMITER, {
  initial: emptyLimiter,
  operations: {
    sync: (state, message) => sync(state, message, Date.now(), countsWaiters, grantsAhead),
    release: (state, ids) => release(state, ids, Date.now()),
    abandon: (state, ids) => abandon(state, ids, Date.now()),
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
    routine: ['sync', 'release', 'abandon'],
    snapshot: limiterSnapshot,
    resume: (state) => resumeLimiter(state, Date.now()),
    merge(state, replaced) {
      state.limits = { ...replaced.limits, ...state.limits };
    },
  },
  dueAt(state) {
    let at = nextAdvanceAt(state);
    for (const [session, check] of checksDue(state)) if (!isChecking(session)) at = Math.min(at, check.at);
    return at === Infinity ? undefined : at;
  },
  onDue(state, entity) {
    advance(state, Date.now());
    beginChecks(state, entity);
  },
  afterChange(state, entity) {
    deliverUpdates(state, entity);
    forgetIdleSessions(state);
  },
});
