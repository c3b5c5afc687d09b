import type { JsonObject } from '../../../util/json.js';
import type { Cause } from '../../events/types.js';
import type { Firing } from '../triggers/machines/machine.js';
import type { ConditionOptions } from '../triggers/types.js';

type Sourced = {
  /** `inferred` takes the target from the event, in place of a name. */
  source?: 'selected' | 'inferred';
};

type OnDeployment = Sourced & {
  /** As `flow/deployment`. */
  deployment?: string;
};

type RunDeploymentOptions = OnDeployment & {
  /** Starts a run. */
  type: 'run-deployment';
  /** Laid over the deployment's. Text in these is a Jinja template. */
  parameters?: Record<string, unknown>;
  /** Passed to the run as they are. */
  jobVariables?: Record<string, unknown>;
  /** How long after the firing the run is due, in seconds or ISO 8601. Default: at once. */
  scheduleAfter?: number | string;
};

export type ControlAction =
  | (OnDeployment & {
      /** Stops or restarts a deployment's schedules. */
      type: 'pause-deployment' | 'resume-deployment';
    })
  | (Sourced & {
      /** Acts on a flow run: by default, the one that the event is about or comes from. */
      type: 'cancel-flow-run' | 'suspend-flow-run' | 'resume-flow-run' | 'retry-flow-run';
      /** The run's id. */
      flowRun?: string;
    })
  | (Sourced & {
      /** Holds back a pool's runs, or lets them begin. */
      type: 'pause-work-pool' | 'resume-work-pool';
      /** The pool's name. */
      workPool?: string;
    })
  | (Sourced & {
      /** Holds back a queue's runs, or lets them begin. */
      type: 'pause-work-queue' | 'resume-work-queue';
      /** As `pool/queue`. */
      workQueue?: string;
    })
  | (Sourced & {
      /** Has an automation ignore events, or listen again. */
      type: 'pause-automation' | 'resume-automation';
      /** The automation's id. */
      automation?: string;
    })
  | {
      /** Only records the firing. */
      type: 'do-nothing';
    };

export type DeliveryRate = {
  /** The most messages in any period. */
  limit: number;
  /** The period. */
  perSeconds: number;
};

type NotificationOptions = {
  /** Sends a message to people. */
  type: 'send-notification';
  /** `TYPE/NAME` of the block with the address. Its type is `slack-webhook`, `discord-webhook`, `ms-teams-webhook` or `smtp`. */
  block: string;
  /** A Jinja template. Default: the run and its state, or else why the trigger fired. */
  subject?: string;
  /** A Jinja template. Default: the state's message, and a link to the run. */
  body?: string;
  /** Firings beyond it are folded into one later message. Default: 10 in 60 seconds. */
  rateLimit?: DeliveryRate;
};

type WebhookOptions = {
  /** Makes an HTTP request. */
  type: 'call-webhook';
  /** `TYPE/NAME` of the block with the `url`, and perhaps a `method` and `headers`. */
  block: string;
  /** A Jinja template, or an object of them, which is sent as JSON. Default: the firing with its events, as JSON. */
  payload?: string | Record<string, unknown>;
  /** Firings beyond it are folded into one later request. Default: 600 in 60 seconds. */
  rateLimit?: DeliveryRate;
};

/** One thing that an automation does when its trigger fires. */
export type ActionOptions = RunDeploymentOptions | ControlAction | NotificationOptions | WebhookOptions;

/** An automation that belongs to no deployment. */
export interface AutomationOptions {
  /** Its id, unique in the namespace. */
  name: string;
  /** Free text for people. */
  description?: string;
  /** `false` makes it paused. Default true. */
  enabled?: boolean;
  /** When it fires. */
  trigger: ConditionOptions;
  /** What it does then. They are independent: one that fails or waits holds up no other. */
  actions: readonly ActionOptions[];
}

// The forms below have their defaults filled in and their durations in seconds.

export type RunDeploymentAction = Omit<RunDeploymentOptions, 'parameters' | 'jobVariables' | 'scheduleAfter'> & {
  /** Laid over the deployment's. Text in these is a Jinja template. */
  parameters: JsonObject;
  /** Passed to the run as they are. */
  jobVariables: JsonObject;
  /** How many seconds after the firing the run is due. */
  scheduleAfter: number;
};

type RateLimited = {
  /** Firings beyond it are folded into one later message. */
  rateLimit: DeliveryRate;
};

export type NotificationAction = NotificationOptions & RateLimited;
export type WebhookAction = WebhookOptions & RateLimited;
export type Action = RunDeploymentAction | ControlAction | NotificationAction | WebhookAction;

/** What one action has yet to do about one firing. */
export type PendingAction = Firing & {
  /** The firing's id, which is the same for all its actions and attempts. */
  id: string;
  causes: Cause[];
  /** Absent if the action takes none, or the event names none. */
  target?: string;
  /** How many later firings this one stands for too. */
  folded: number;
  /** Counts the attempt under way. */
  attempts: number;
  firstTriedAt?: number;
  isLastTry?: boolean;
  notBefore: number;
  /** Digests of the recipients that have the email. */
  reached?: string[];
  error?: string;
};

export interface ActionBatch {
  automation: string;
  /** The action's place in the automation's list. */
  index: number;
  action: Action;
  pending: PendingAction[];
}

export type ActionResult =
  | { outcome: 'started'; flowRunId: string }
  | { outcome: 'done' }
  | { outcome: 'failed'; error: string }
  | { outcome: 'retrying'; error: string; retryAfterSeconds?: number; reached?: string[] };

export interface ActionActivities {
  /** One result for each, in order. */
  performActions(batch: ActionBatch): Promise<ActionResult[]>;
}
