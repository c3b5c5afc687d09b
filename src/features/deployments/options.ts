import type { HealthOptions } from '../../core/health-options.js';
import type { JsonObject } from '../../util/json.js';
import type { ScheduleInput } from '../schedules/schedule.js';
import type { TriggerOptions } from '../automations/triggers/types.js';
import type { DeploymentInput, VersionType } from './spec.js';

type Given<Parameters> = Partial<Parameters>;

/** With `cron`, `interval` or `rrule`, the deployment has that one schedule. For several, use `schedules`. */
export interface DeploymentOptions<Parameters = Record<string, unknown>> extends Pick<
  ScheduleInput,
  'cron' | 'dayOr' | 'interval' | 'anchorDate' | 'rrule' | 'timezone' | 'catchUpSeconds'
> {
  /** Default: the flow's name. */
  name?: string;
  /** Default: the flow's description, or else its doc comment. */
  description?: string;
  /** Default: the git commit, else the flow's version, else a hash of its file. */
  version?: string;
  /** `prefect:simple` ignores git, and the `vcs:` types require it. Default: inferred. */
  versionType?: VersionType;
  /** Added to the flow's. Every run gets them. */
  tags?: readonly string[];
  /** Defaults for every run. */
  parameters?: Given<Parameters>;
  /** Whether a run with invalid parameters is refused before it is made. Default true. */
  enforceParameterSchema?: boolean;
  /** One schedule, with its own slug or parameters. */
  schedule?: ScheduleInput<Given<Parameters>>;
  /** Several schedules. Each starts runs by itself. */
  schedules?: readonly ScheduleInput<Given<Parameters>>[];
  /** Start runs when events come, or fail to come. */
  triggers?: readonly TriggerOptions[];
  /** Whether its schedules are held. */
  paused?: boolean;
  /** How many runs may be under way at once. */
  concurrencyLimit?: DeploymentInput['concurrencyLimit'];
  /** How many runs may be under way at once, for each key. The key is a template, such as `{tenant}`. */
  concurrency?: DeploymentInput['concurrency'];
  /** How many runs may start in a period, for each key. */
  rateLimit?: DeploymentInput['rateLimit'];
}

/** Settings of the process that serves, and not of a deployment. */
export interface ServeOptions extends HealthOptions {
  /** Whether SIGINT and SIGTERM pause the schedules until the next start. Default true. */
  pauseOnShutdown?: boolean;
  /** How often the source of a `flow.fromSource` flow is checked for new code. Default 60. */
  pollIntervalSeconds?: number;
}

export interface ImageOptions {
  /** The image's repository, such as `registry.example.com/team/flows`. */
  name: string;
  /** The part of the image's reference after the colon. */
  tag?: string;
  /** A path, or `auto` (the default) to have one generated. */
  dockerfile?: string;
  /** Values for the Dockerfile's `ARG`s. */
  buildArgs?: Record<string, string>;
  /** What to build for, such as `linux/amd64`. */
  platform?: string;
}

/** A deployment's settings, with where its runs go. */
export interface DeployOptions<Parameters = Record<string, unknown>> extends DeploymentOptions<Parameters> {
  /** Without one, runs go to `taskQueue`. */
  workPoolName?: string;
  /** A queue of the pool, which is made if it is missing. Default: `default`. */
  workQueueName?: string;
  /** Merged over the pool's. The worker uses `env` and `working_dir`. */
  jobVariables?: JsonObject;
  /** For a worker that was started with the flow's file. Default `tenuto`. */
  taskQueue?: string;
  /** The image that holds the project, and in which the pool's worker runs. */
  image?: string | ImageOptions;
  /** With `image`. Default true. */
  build?: boolean;
  /** With `image`. Default: as `build`. */
  push?: boolean;
}

export interface GitSource {
  /** The repository, as `git clone` takes it. */
  url: string;
  /** A branch or a tag. Default: the repository's own. */
  branch?: string;
  /** To deploy, a secret must be a reference such as `{{ prefect.blocks.secret.token }}` or `{{ $TOKEN }}`. */
  credentials?: {
    /** The account to log in as. */
    username?: string;
    /** Used only if there is no `accessToken`. */
    password?: string;
    /** A token of the git host. */
    accessToken?: string;
  };
  /** Whether submodules are cloned too. Default false. */
  includeSubmodules?: boolean;
}

export interface SourceOptions {
  /** A git repository, or a local folder. */
  source: string | GitSource;
  /** `file:flow`, relative to the source. */
  entrypoint: string;
}
