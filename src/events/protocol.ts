import type { Json } from '../json.js';
import type { EmitResult, RunContext } from './types.js';

/** The local activity that emits a flow's events. */
export const EMIT_ACTIVITY = 'tenuto:emit';

export interface EmitRequest {
  version: 1;
  run: RunContext;
  /** `input` is encoded. `defaultId` is the same when the request is repeated. */
  events: { input: Json; defaultId: string }[];
}

export type EmitOutcome = EmitResult | { refusal: string };
