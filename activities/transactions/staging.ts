import type { TaskCall } from '../../src/features/artifacts/node/unfinished.js';
import type { AssetRecord } from '../../src/features/assets/rows.js';
import type { CacheEntry } from '../../src/features/cache/node/cache-store.js';
import type { EventOrigin } from '../../src/features/events/types.js';
import type { DeferredWrites, Step } from '../../src/features/transactions/run-protocol.js';
import type { Json } from '../../src/util/json.js';
import { taskRunState } from '../task/active-task.js';

/** A run's asset record, and what its events need besides. */
export interface AssetWrite {
  record: AssetRecord;
  referenced: string[];
  origin: EventOrigin;
}

declare module '../../src/features/transactions/run-protocol.js' {
  interface DeferredWrites {
    /** In a step, the entry has no `data`: that is the step's result. */
    cache?: CacheEntry | undefined;
    assets?: AssetWrite | undefined;
    /** Set if the run has made artifacts, which a retry of the flow replaces unless they are committed. */
    artifacts?: TaskCall | undefined;
  }
}

/** What an attempt in a transaction has gathered for it. */
export interface Staging {
  /** Of the tasks that its body has called. */
  steps: Step[];
  deferred: DeferredWrites;
  /** For a task inside a task: its arguments before the body ran. */
  args?: Json;
  /** Set once the attempt has ended without completing. */
  isAbandoned?: boolean;
}

/** Has an entry only for a run in a transaction. */
export const stagings = taskRunState<Staging>('staging');
