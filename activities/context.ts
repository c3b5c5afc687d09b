import { AsyncLocalStorage } from 'node:async_hooks';
import type { Backend } from '../src/platform/backend.js';
import type { BlockGrant } from '../src/features/blocks/run-protocol.js';
import type { EventOrigin, StateChange } from '../src/features/events/types.js';
import type { Scope } from '../src/core/scope.js';
import type { LogSource } from '../src/core/runs/sinks.js';
import type { RunContext } from '../src/core/side.js';
import type { State } from '../src/core/states/state.js';
import type { BlobStore } from '../src/platform/storage/blob-store.js';
import { processWide } from '../src/util/process-wide.js';
import type { ActiveTask, TaskEndListener } from './task/active-task.js';

/** What task runs need from the process around them. */
export interface Services {
  backend(): Promise<Backend>;
  blobs(): BlobStore;
  /** False when it is certain, without starting a server, that there are no concurrency limits. */
  mayHaveLimits?(): Promise<boolean>;
  /** Only a worker has it, so a task outside any flow needs no server. */
  publishStateChange?(run: EventOrigin, change: StateChange): Promise<void> | undefined;
  /** This worker's task queue, on which the flows that a task calls are started. */
  flowQueue?: string;
  /** Runs a task's body in a thread. Calls `onStart` once the thread is ready. */
  runInThread?(run: ActiveTask, onStart: () => void): Promise<State>;
}

/** Takes the calls of a flow that is being drawn rather than run. */
export interface Sketching extends Scope {
  /** Replaces a step that would wait or use the server. With a `label`, the step is drawn. */
  skip(label?: string, input?: unknown): Promise<unknown>;
  /** Ends the drawing of this flow, which shows one pass. */
  restart(): Promise<never>;
}

export interface NodeContext extends RunContext {
  sketch?: Sketching;
  services?: Services | undefined;
  /** The task run that the current code belongs to. */
  run?: ActiveTask;
  /** In an activity, it comes from the worker's interceptors. Nested tasks inherit it. */
  onTaskEnd?: TaskEndListener | undefined;
  /** How events identify the flow run. */
  origin?: EventOrigin | undefined;
  /** Only a flow run's own context has them. Read them with `blockGrantsOf`. */
  blockGrants?: BlockGrant[] | undefined;
  /** Set in the flow run's own context of a rerun, and of its subflows. */
  refreshesCache?: boolean | undefined;
  /** From `withTags`. */
  tags?: readonly string[];
  logPrints?: boolean | undefined;
}

export const contexts = processWide('contexts', () => new AsyncLocalStorage<NodeContext>());

export const currentContext = (): NodeContext => contexts.getStore() ?? {};

export function logSourceOf({ flowRun, taskRun }: RunContext): LogSource {
  return {
    flowName: flowRun?.flowName,
    flowRunId: flowRun?.id,
    flowRunName: flowRun?.name,
    taskName: taskRun?.taskName,
    taskRunId: taskRun?.id,
    taskRunName: taskRun?.name,
  };
}
