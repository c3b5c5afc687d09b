import { patched } from '@temporalio/workflow';
import type { DeploymentActivities } from '../../src/features/deployments/activities.js';
import {
  DEPLOYMENT,
  type DeploymentOverrides,
  type DeploymentRecord,
} from '../../src/features/deployments/deployment.js';
import { withOverrides } from '../../src/features/deployments/overrides.js';
import { revise } from '../../src/features/deployments/revise.js';
import type { DeploymentSpec } from '../../src/features/deployments/spec.js';
import { NotFoundError, UsageError } from '../../src/util/errors.js';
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

async function apply(state: State, spec: DeploymentSpec, overrides?: DeploymentOverrides) {
  const old = state.record;
  const record = await change(state, (now) => {
    const revised = revise(old, spec, now);
    return overrides ? withOverrides(revised, overrides) : revised;
  });
  const isSame = record.versions[0]!.revision === old?.versions[0]!.revision;
  return { outcome: isSame ? 'unchanged' : old ? 'updated' : 'created', record } as const;
}

function existing({ record }: State): DeploymentRecord {
  if (!record) throw new NotFoundError('The deployment has just been deleted.');
  return record;
}

export const deployment = defineEntity(DEPLOYMENT, {
  initial: (): State => ({ version: 1 }),
  operations: {
    apply: (state, spec) => apply(state, spec),
    applyWithOverrides(state, { spec, overrides }) {
      // A worker of 0.1.0 refuses this operation, and its refusal must replay.
      if (!patched('tenuto-apply-with-overrides')) throw new UsageError('Upgrade Tenuto on every worker.');
      return apply(state, spec, overrides);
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
