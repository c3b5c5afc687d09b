import type { NamedSchedule } from '../schedules/schedule.js';
import type { DeploymentOverrides, DeploymentRecord } from './deployment.js';

const anchorOf = (schedule: NamedSchedule): string | undefined =>
  'interval' in schedule ? schedule.anchorDate : undefined;

const declaredPause = ({ spec }: DeploymentRecord) => (spec.paused ? 'operator' : 'nobody');

export function overridesOf(record: DeploymentRecord): DeploymentOverrides {
  const pausedBy = record.pausedBy ?? 'nobody';
  const schedules = record.schedules.flatMap((live) => {
    const declared = record.spec.schedules.find(({ slug }) => slug === live.slug)!;
    const changes = {
      ...(live.active !== declared.active && { active: live.active }),
      ...(anchorOf(live) !== anchorOf(declared) && { anchorDate: anchorOf(live) }),
    };
    return Object.keys(changes).length > 0 ? [{ slug: live.slug, ...changes }] : [];
  });
  return { ...(pausedBy !== declaredPause(record) && { pausedBy }), ...(schedules.length > 0 && { schedules }) };
}

/** The record with these overrides and no others. An interval that is given no anchor keeps the one that it has. */
export function withOverrides(record: DeploymentRecord, overrides: DeploymentOverrides): DeploymentRecord {
  const pausedBy = overrides.pausedBy ?? declaredPause(record);
  const schedules = record.schedules.map((live) => {
    const declared = record.spec.schedules.find(({ slug }) => slug === live.slug)!;
    const { active = declared.active, anchorDate } = overrides.schedules?.find(({ slug }) => slug === live.slug) ?? {};
    return { ...live, active, ...(anchorDate && { anchorDate }) };
  });
  return { ...record, pausedBy: pausedBy === 'nobody' ? null : pausedBy, schedules };
}
