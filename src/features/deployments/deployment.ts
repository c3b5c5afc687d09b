import type { NamedSchedule } from '../schedules/schedule.js';
import { entityType } from '../../core/entities/entity-type.js';
import { deploymentId, type DeploymentSpec } from './spec.js';

interface DeploymentVersion {
  /** Counts the deploys that changed something, from 1. */
  revision: number;
  /** The deployment's `version` at this revision. */
  version?: string;
  /** When this revision was made, in ISO 8601. */
  deployed: string;
  /** The fields that differ from the revision before. */
  changed: string[];
}

/** What Temporal keeps of a deployment: what was deployed, and what has happened to it since. */
export interface DeploymentRecord {
  spec: DeploymentSpec;
  /** A pause at shutdown ends with the next deploy. An operator's does not. */
  pausedBy: 'operator' | 'shutdown' | null;
  /** The spec's schedules, with their anchors fixed and an operator's pauses applied. */
  schedules: NamedSchedule[];
  created: string;
  /** Newest first. */
  versions: DeploymentVersion[];
}

/** A deployment as it is now. `paused` and each schedule's `active` include an operator's changes. */
export interface Deployment extends DeploymentSpec {
  /** `flow/deployment`. */
  id: string;
  /** Counts the deploys that changed something, from 1. */
  revision: number;
  /** When it was first deployed, in ISO 8601. */
  created: string;
  /** When the latest revision was deployed, in ISO 8601. */
  updated: string;
  /** Newest first. */
  versions: DeploymentVersion[];
}

export interface ScheduleOverride {
  slug: string;
  active?: boolean;
  /** Of an interval that was deployed with none, and so counts from that deploy. */
  anchorDate?: string;
}

/** Where a deployment differs from what was deployed. */
export interface DeploymentOverrides {
  pausedBy?: 'operator' | 'shutdown' | 'nobody';
  schedules?: ScheduleOverride[];
}

export type ApplyOutcome = 'created' | 'updated' | 'unchanged';

export const DEPLOYMENT = entityType<{
  operations: {
    apply(spec: DeploymentSpec): { outcome: ApplyOutcome; record: DeploymentRecord };
    /** In one step, so that no tick of a deployment that is to be paused comes between. */
    applyWithOverrides(input: { spec: DeploymentSpec; overrides: DeploymentOverrides }): {
      outcome: ApplyOutcome;
      record: DeploymentRecord;
    };
    setPaused(by: DeploymentRecord['pausedBy']): DeploymentRecord;
    setSchedulesActive(input: { slugs: string[]; active: boolean }): DeploymentRecord;
  };
  reads: { record(input: null): DeploymentRecord | null };
  summary: DeploymentRecord | 'too large' | null;
}>('tenuto-deployment');

export function toDeployment({ spec, pausedBy, schedules, created, versions }: DeploymentRecord): Deployment {
  const { revision, deployed: updated } = versions[0]!;
  return {
    id: deploymentId(spec),
    ...spec,
    paused: pausedBy !== null,
    schedules,
    revision,
    created,
    updated,
    versions,
  };
}
