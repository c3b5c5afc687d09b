import type { Needs } from '../../../src/core/runs/recorded.js';

/** The user's code as the sandbox runs it: one CommonJS module, libraries included. Runs in flight depend on it. */
export interface FlowCode {
  version: 1;
  /** Changes when, and only when, `code` does. */
  id: string;
  code: string;
  /** The modules that `code` requires of the worker, such as `tenuto`. */
  imports: string[];
  /** What each run must record at its start. It follows from `code`. */
  needs?: Needs | undefined;
  map: { sources: string[]; mappings: string };
}
