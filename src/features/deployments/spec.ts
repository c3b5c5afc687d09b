import type { JsonObject } from '../../util/json.js';
import type { NamedSchedule, ScheduleInput } from '../schedules/schedule.js';
import type { TriggerOptions } from '../automations/triggers/types.js';

export const COLLISION_STRATEGIES = ['ENQUEUE', 'CANCEL_NEW'] as const;
export type CollisionStrategy = (typeof COLLISION_STRATEGIES)[number];

export const VERSION_TYPES = [
  'vcs:github',
  'vcs:gitlab',
  'vcs:bitbucket',
  'vcs:azuredevops',
  'vcs:git',
  'prefect:simple',
] as const;
export type VersionType = (typeof VERSION_TYPES)[number];

/** What was deployed: checked, with its defaults filled in, and plain JSON. */
export interface DeploymentSpec {
  flowName: string;
  name: string;
  description?: string;
  version?: string;
  versionType?: VersionType;
  /** Every run gets these. */
  tags: string[];
  /** Takes effect only when it differs from the last deploy, so that an operator's choice lasts. */
  paused: boolean;
  parameters: JsonObject;
  /**
   * The blocks that its own parameters and its schedules' refer to, as `type.name` or `type.name.field`. There,
   * `{{ prefect.blocks.PATH }}` becomes a reference in each run, for which a task gets the value.
   */
  blocks?: string[];
  /** The JSON Schema of the flow's parameters. */
  parameterSchema?: JsonObject;
  enforceParameterSchema: boolean;
  schedules: NamedSchedule[];
  concurrencyLimit?: { limit: number; collisionStrategy: CollisionStrategy };
  triggers: JsonObject[];
  /** `file:export`, relative to `path` or to where the pull steps end. */
  entrypoint?: string;
  path?: string;
  pullSteps: JsonObject[];
  workPoolName?: string;
  workQueueName?: string;
  jobVariables: JsonObject;
  /** Where runs start when there is no work pool. Default `tenuto`. */
  taskQueue?: string;
  /** What `flow.with()` changed, as a launch carries it. */
  flowOverrides?: { options?: JsonObject; variant?: string };
  /** The project that deployed it, and may prune it. */
  project?: string;
}

type Optional<T> = { [K in keyof T]?: T[K] | null };

/** A deployment as a caller writes it. Null counts as absent. */
export interface DeploymentInput extends Optional<Omit<DeploymentSpec, 'schedules' | 'concurrencyLimit' | 'triggers'>> {
  flowName: string;
  name: string;
  schedules?: ScheduleInput[] | null;
  triggers?: readonly (TriggerOptions | JsonObject)[] | null;
  concurrencyLimit?: number | { limit: number; collisionStrategy?: CollisionStrategy | null } | null;
}

/** `flow/deployment`. */
export const deploymentId = ({ flowName, name }: { flowName: string; name: string }): string => `${flowName}/${name}`;

export const DEFAULT_TASK_QUEUE = 'tenuto';
