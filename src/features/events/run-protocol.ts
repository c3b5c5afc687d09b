import type { Json } from '../../util/json.js';
import type { EmitResult, EventOrigin, StateChange, TriggerOrigin } from './types.js';

declare module '../../core/runs/launch.js' {
  interface Launch {
    /** Set when a trigger started the run, or a run above it. */
    trigger?: TriggerOrigin;
  }
}

declare module '../../core/runs/protocol.js' {
  interface FlowRunRef {
    trigger?: TriggerOrigin;
  }
}

declare module '../../core/runs/sinks.js' {
  interface FlowSinkMethods {
    stateChange(run: EventOrigin, change: StateChange): void;
  }
}

/** The local activity that emits a flow's events. */
export const EMIT_ACTIVITY = 'tenuto:emit';

export interface EmitRequest {
  version: 1;
  run: EventOrigin;
  /** `input` is encoded. `defaultId` is the same when the request is repeated. */
  events: { input: Json; defaultId: string }[];
}

export type EmitOutcome = EmitResult | { refusal: string; isBacklogFull?: true };
