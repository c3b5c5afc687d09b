import type { NamedSchedule } from '../schedules/schedule.js';
import type { DeploymentRecord } from './deployment.js';
import type { DeploymentSpec } from './spec.js';

const VERSIONS_KEPT = 50;

function isSame(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a === b;
  return Array.isArray(a) === Array.isArray(b) && changedFields(a, b).length === 0;
}

export function changedFields(before: object, after: object): string[] {
  const [old, next] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
  return [...new Set([...old.keys(), ...next.keys()])].filter((key) => !isSame(old.get(key), next.get(key)));
}

function carryOver(schedule: NamedSchedule, old: DeploymentRecord | undefined, now: string): NamedSchedule {
  const declared = old?.spec.schedules.find(({ slug }) => slug === schedule.slug);
  const live = old?.schedules.find(({ slug }) => slug === schedule.slug);
  const active = live && declared?.active === schedule.active ? live.active : schedule.active;
  if (!('interval' in schedule) || schedule.anchorDate) return { ...schedule, active };
  // A new anchor at every deploy would push the next tick away each time.
  return { ...schedule, active, anchorDate: (live && 'interval' in live && live.anchorDate) || now };
}

/** The record after a deploy. What an operator has changed stays, unless the deploy changes that very setting. */
export function revise(old: DeploymentRecord | undefined, spec: DeploymentSpec, now: string): DeploymentRecord {
  const keepsPause = old?.spec.paused === spec.paused;
  const paused = keepsPause ? old.pausedBy === 'operator' : spec.paused;
  const changed = old ? changedFields(old.spec, spec) : [];
  const versions = [...(old?.versions ?? [])];
  if (!old || changed.length > 0) {
    versions.unshift({ revision: (versions[0]?.revision ?? 0) + 1, version: spec.version, deployed: now, changed });
  }
  return {
    spec,
    pausedBy: paused ? 'operator' : null,
    schedules: spec.schedules.map((schedule) => carryOver(schedule, old, now)),
    created: old?.created ?? now,
    versions: versions.slice(0, VERSIONS_KEPT),
  };
}
