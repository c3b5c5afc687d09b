import type { DeploymentConcurrency, DeploymentRateLimit } from '../limits/types.js';
import type { PriorityOptions } from '../../core/runs/priority.js';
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
  /** The flow to run: the first half of the id `flow/deployment`. */
  flowName: string;
  /** Unique for the flow, with no `/`. */
  name: string;
  /** Free text for people. */
  description?: string;
  /** Any text that identifies the code, such as a git commit. */
  version?: string;
  /** Where `version` came from: git (`vcs:`), or elsewhere (`prefect:simple`). */
  versionType?: VersionType;
  /** Every run gets these. */
  tags: string[];
  /** Takes effect only when it differs from the last deploy, so that an operator's choice lasts. */
  paused: boolean;
  /** Defaults, which a run's or a schedule's replace one by one. */
  parameters: JsonObject;
  /**
   * The blocks that its own parameters and its schedules' refer to, as `type.name` or `type.name.field`. There,
   * `{{ prefect.blocks.PATH }}` becomes a reference in each run, for which a task gets the value.
   */
  blocks?: string[];
  /** The JSON Schema of the flow's parameters. */
  parameterSchema?: JsonObject;
  /** Whether invalid parameters are a `ParameterError` before any run is made. Default true. */
  enforceParameterSchema: boolean;
  /** When runs start by themselves. */
  schedules: NamedSchedule[];
  /** How many runs may be under way at once. Others wait (`ENQUEUE`) or are cancelled (`CANCEL_NEW`). */
  concurrencyLimit?: { limit: number; collisionStrategy: CollisionStrategy };
  /** How many runs may be under way at once, for each key. */
  concurrency?: DeploymentConcurrency;
  /** How many runs may start in a period, for each key. */
  rateLimit?: DeploymentRateLimit;
  /** Start runs when events come, or fail to come. */
  triggers: JsonObject[];
  /** `file:export`, relative to `path` or to where the pull steps end. */
  entrypoint?: string;
  /** The code's folder, which the worker must be able to read. */
  path?: string;
  /** What a pool's worker runs to fetch the code. */
  pullSteps: JsonObject[];
  /** The pool whose workers run it. Without one, runs go to `taskQueue`. */
  workPoolName?: string;
  /** Its queue in the pool. Default: `default`. */
  workQueueName?: string;
  /** Merged over the pool's. The worker uses `env` and `working_dir`. */
  jobVariables: JsonObject;
  /** Where runs start when there is no work pool. Default `tenuto`. */
  taskQueue?: string;
  /** What `flow.with()` changed, and what a run's start must know of its flow, as a launch carries them. */
  flowOverrides?: {
    /** The changed options that are data, encoded. */
    options?: JsonObject;
    /** The name under which a worker finds the changed options that are code. */
    variant?: string;
    /** The flow's `priority` and `fairnessKey`. */
    priority?: PriorityOptions;
  };
  /** The project that deployed it, and may prune it. */
  project?: string;
}

type Optional<T> = { [K in keyof T]?: T[K] | null };

/** A deployment as a caller writes it. Null counts as absent. */
export interface DeploymentInput extends Optional<Omit<DeploymentSpec, 'schedules' | 'concurrencyLimit' | 'triggers'>> {
  /** The flow to run: the first half of the id `flow/deployment`. */
  flowName: string;
  /** Unique for the flow, with no `/`. */
  name: string;
  /** When runs start by themselves. Default: never. */
  schedules?: ScheduleInput[] | null;
  /** Start runs when events come, or fail to come. */
  triggers?: readonly (TriggerOptions | JsonObject)[] | null;
  /** How many runs may be under way at once. Others wait (`ENQUEUE`, the default) or are cancelled (`CANCEL_NEW`). */
  concurrencyLimit?:
    | number
    | {
        limit: number;
        /** What becomes of a run beyond the limit. Default: `ENQUEUE`. */
        collisionStrategy?: CollisionStrategy | null;
      }
    | null;
}

/** `flow/deployment`. */
export const deploymentId = ({ flowName, name }: { flowName: string; name: string }): string => `${flowName}/${name}`;

export const DEFAULT_TASK_QUEUE = 'tenuto';
