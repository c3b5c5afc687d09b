/** The task queue of Tenuto's long-lived workflows. */
export const SYSTEM_TASK_QUEUE = 'tenuto-system';

/** Every entity has one update, one signal and one query. Each takes a handler's name and its input. */
export const ENTITY_UPDATE = 'call';
export const ENTITY_SIGNAL = 'send';
export const ENTITY_QUERY = 'read';

/** The read that every entity has, for a summary that is too large for its memo. */
export const READ_SUMMARY = 'tenuto:summary';

/** The failure type with which an entity rejects an update until its next run has begun. */
export const ROLLING_OVER = 'TenutoRollingOver';

/** How a worker refuses a query that would have put its run ahead of the recorded history. */
export const OVERTAKEN_QUERY = 'The run moved on while this query waited for a worker. Ask again.';

/** An entity's handlers as its callers see them. Inputs and results are plain JSON. */
export interface EntityApi {
  operations: object;
  reads?: object;
  summary?: unknown;
}

export type OperationInput<Handler> = Handler extends (input: infer Input) => unknown ? Input : never;
export type ResultOf<Handler> = Handler extends (input: never) => infer Result ? Result : never;

/** A kind of long-lived workflow, which ties its definition in the sandbox to its clients in Node. */
export interface EntityType<Api extends EntityApi> {
  readonly workflowType: string;
  /** Never set: it only carries the type. */
  readonly api?: Api;
}

export function entityType<Api extends EntityApi>(workflowType: `tenuto-${string}`): EntityType<Api> {
  return { workflowType };
}

/**
 * Entities whose first task on a worker can be long, and would be tried again and again. An automation takes in its
 * whole backlog, and the shards of the deployments' index replay side by side.
 */
const SLOW_TO_LOAD = ['tenuto-automation:', 'tenuto-registry:deployments/'];

/** A worker that dies inside a workflow task holds the entity up for this long. */
export const taskTimeoutMs = (workflowId: string, isLarge = false): number =>
  isLarge || SLOW_TO_LOAD.some((prefix) => workflowId.startsWith(prefix)) ? 30_000 : 5000;

export type EntityMessage = [name: string, input: unknown];

/** The argument of an entity's run. `state` and `inbox` come from the run before. */
export interface EntityStart {
  version: 1;
  key?: string;
  state?: unknown;
  inbox?: EntityMessage[];
  /** Names a state through all its runs and restores: the id of the run that began it. */
  lineage?: string;
  /** Its snapshots' stamps go on from here. */
  stamp?: number;
  isFromSnapshot?: true;
}

export interface NamedError {
  name: string;
  message: string;
}

/** A failed query loses its error's type, so a read answers with its error instead. */
export type ReadAnswer = { value: unknown } | { error: NamedError };

/** An entity's workflow id, before it is cut to fit. */
export const wholeEntityId = ({ workflowType }: { workflowType: string }, key?: string): string =>
  key === undefined ? workflowType : `${workflowType}:${key}`;
