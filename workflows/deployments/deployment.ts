import type { DeploymentActivities } from '../../src/features/deployments/activities.js';
import { DEPLOYMENT, type DeploymentRecord } from '../../src/features/deployments/deployment.js';
import { revise } from '../../src/features/deployments/revise.js';
import { NotFoundError } from '../../src/util/errors.js';
import { systemActivities } from '../entities/activities.js';
import { defineEntity, isWorthSummarizing } from '../entities/entity.js';

// A deployment is its own scheduler. Every tick before `dueAt` has been dealt with, and none after it. A change first
// fires what is due under the old settings and then moves `dueAt` to that same moment, so no tick falls between the
// two settings or under both. A run's id comes from its tick, so a repeated activity starts nothing twice.

interface State {
  version: 1;
  record?: DeploymentRecord;
  dueAt?: number;
}

const { fireTicks } = systemActivities<DeploymentActivities>();

async function fireThrough(state: State, now: number): Promise<void> {
  while (state.record && state.dueAt !== undefined && state.dueAt <= now) {
    const { spec, schedules } = state.record;
    state.dueAt = (await fireTicks({ spec, schedules, from: state.dueAt, to: now })) ?? undefined;
  }
}

async function change(state: State, next: (now: string) => DeploymentRecord): Promise<DeploymentRecord> {
  const now = Date.now();
  const record = next(new Date(now).toISOString());
  await fireThrough(state, now);
  state.record = record;
  state.dueAt = record.pausedBy === null && record.schedules.some(({ active }) => active) ? now + 1 : undefined;
  return record;
}

function existing({ record }: State): DeploymentRecord {
  if (!record) throw new NotFoundError('The deployment has just been deleted.');
  return record;
}

export const deployment = defineEntity(DEPLOYMENT, {
  initial: (): State => ({ version: 1 }),
  operations: {
    async apply(state, spec) {
      const old = state.record;
      const record = await change(state, (now) => revise(old, spec, now));
      const isSame = record.versions[0]!.revision === old?.versions[0]!.revision;
      return { outcome: isSame ? 'unchanged' : old ? 'updated' : 'created', record } as const;
    },
    setPaused(state, by) {
      const record = existing(state);
      return change(state, () => ({ ...record, pausedBy: by === 'shutdown' ? (record.pausedBy ?? by) : by }));
    },
    setSchedulesActive(state, { slugs, active }) {
      const record = existing(state);
      const schedules = record.schedules.map((old) => (slugs.includes(old.slug) ? { ...old, active } : old));
      return change(state, () => ({ ...record, schedules }));
    },
  },
  reads: { record: ({ record }) => record ?? null },
  summary: ({ record = null }) => (isWorthSummarizing(record) ? record : 'too large'),
  summaryWhenLarge: 'too large',
  recovery: {
    merge(state, replaced) {
      if (!state.record) Object.assign(state, replaced);
    },
  },
  dueAt: (state) => state.dueAt,
  onDue: (state) => fireThrough(state, Date.now()),
});
