import type { JsonObject } from '../../util/json.js';
import type { StateType } from '../../core/states/state.js';

export const RESOURCE_ID = 'prefect.resource.id';
export const RESOURCE_NAME = 'prefect.resource.name';
export const RESOURCE_ROLE = 'prefect.resource.role';

/** Something that an event is about, as labels. */
export type Resource = {
  /** Identifies the resource, such as `order.7`. */
  'prefect.resource.id': string;
  [label: string]: string;
};

export type RelatedResource = Resource & {
  /** What the resource is to the event, such as `flow-run` or `tag`. */
  'prefect.resource.role': string;
};

/** An event to emit. It may be up to 1 MiB. */
export interface EventInput {
  /** What happened, such as `order.shipped`. */
  event: string;
  /** What it happened to, as labels of text. `prefect.resource.id` is required. */
  resource: Resource;
  /** More resources, each with an id and a role. */
  related?: readonly RelatedResource[];
  /** JSON data. Dates become ISO text. */
  payload?: object;
  /** Events with the same id count once. */
  id?: string;
  /** When it happened, if not now. Triggers go by the time at which it is emitted. */
  occurred?: Date | string;
}

/** An event as the log keeps it. Times are ISO 8601, and triggers go by `received`. */
export type TenutoEvent = {
  /** The id that was given, or else a generated one. */
  id: string;
  /** What happened, such as `order.shipped`. */
  event: string;
  /** When it happened: the time that was given, or else when it was emitted. */
  occurred: string;
  /** When it was emitted. */
  received: string;
  /** What it happened to. */
  resource: Resource;
  /** The related resources that were given, and those of the run that emitted it. */
  related: RelatedResource[];
  /** Its JSON data; empty if none was given. */
  payload: JsonObject;
  /** Present when a triggered run emitted the event. */
  causes?: Cause[];
};

/** A deployment whose triggered runs led to an event: the first such firing, and how many runs the chain has had. */
export type Cause = {
  /** `flow/deployment`. */
  deployment: string;
  /** Identifies the first firing in the chain that started a run of this deployment. */
  firing: string;
  /** How many runs of this deployment the chain has had. */
  runs: number;
};

/** What a run knows of the trigger that started it, or that started a run above it. */
export type TriggerOrigin = { automation: string; name: string; causes: Cause[] };

/** The run that an event comes from. */
export interface EventOrigin {
  /** The time tells apart runs that Temporal clients have given one id. */
  flowRun?: { id: string; name: string; flowName: string; scheduledTime?: number };
  taskRun?: { id: string; name: string; taskName: string };
  /** As `flow/name`. */
  deployment?: string;
  workPool?: string;
  workQueue?: string;
  tags?: readonly string[];
  trigger?: TriggerOrigin;
}

export interface EmitResult {
  /** The id that was given, or else a generated one. */
  id: string;
  /** Whether an event with this id had been accepted before, so that this one was not counted. */
  duplicate: boolean;
}

/** A change of state in brief. Most are never looked at, so the event is built only when one is. */
export interface StateChange {
  /** The same each time that this change is reported. A task run's is derived from the rest. */
  id?: string;
  at: number;
  type: StateType;
  name: string;
  message?: string;
  from?: StateType;
  runCount: number;
  /** Present when it is a task run that changed, and not the flow run. */
  taskRun?: EventOrigin['taskRun'];
}
