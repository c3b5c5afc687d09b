/*
 * What a run takes from Node at its start, and keeps: the configuration that its code names, and a random key.
 * The records are stored in histories, and stored flow code calls the global by its name and methods.
 */
import type { Json } from '../../util/json.js';

export const RECORDED_GLOBAL = '__recorded';
export const RECORD_ACTIVITY = 'tenuto:record';

/** The name under which the environment is wanted and recorded. A module's value is named `MODULE:VARIABLE`. */
export const ENVIRONMENT = 'process.env';

/** The part of a value that flow code names: all of it, or some of its properties. */
export type Wanted = true | { [key: string]: Wanted };

/** What one version of the flow code needs to have recorded. */
export interface Needs {
  config?: Record<string, Wanted>;
  randomKey?: boolean;
}

export type RecordedValue =
  /** Encoded. */
  | { value: Json }
  /** Only the properties that were wanted. One that the object lacks is `null`. */
  | { fields: Record<string, RecordedValue | null> }
  /** Why there is no value. With `isObject`, there is one in Node, and only a use of it is an error. */
  | { problem: string; isObject?: boolean };

export interface Recorded {
  config?: Record<string, RecordedValue>;
  /** 32 bytes, in base64. */
  randomKey?: string;
}

declare module './launch.js' {
  interface Launch {
    /** Set by a run itself, for its later executions. */
    recorded?: Recorded | undefined;
  }
}

export interface RandomSeed {
  key: Uint8Array;
  /** Sets apart the attempts of a run. */
  nonce: Uint8Array;
}

/** The global through which flow code reaches its run's record. */
export interface RecordedGlobal {
  /** Stands for `process`, of which it has only `env`. */
  readonly process: { readonly env: unknown };
  value(name: string): unknown;
  randomSeed(): RandomSeed;
  /** Calls `listener` once the run has a random key. */
  onRandomSeed(listener: () => void): void;
  /** Fails the run with a `SplitError`, even if the flow catches it. */
  refuse(message: string): never;
  /** Logs a warning with the user's line, once in a run. */
  warn(message: string): void;
}

/** How the user's code spells a recorded value. */
export const variableOf = (name: string): string => name.slice(name.lastIndexOf(':') + 1);
