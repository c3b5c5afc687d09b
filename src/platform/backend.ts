import type { Client, TLSConfig } from '@temporalio/client';
import type { DataConverter } from '@temporalio/common';
import type { BlobStore } from './storage/blob-store.js';

/** A Temporal server, and how to reach it. Plain data, so that it can go to a thread. */
export interface TemporalTarget {
  address: string;
  namespace: string;
  tls?: TLSConfig | boolean;
  apiKey?: string;
  metadata?: Record<string, string>;
  embedded: boolean;
  uiUrl?: string;
}

/** All that Node code needs in order to reach Temporal and the blob store. */
export interface Backend {
  readonly target: TemporalTarget;
  readonly temporal: Client;
  /** What `temporal` uses, and what every worker on this backend must use. It sends large payloads to `blobs`. */
  readonly dataConverter: DataConverter;
  readonly blobs: BlobStore;
  /** Whether Tenuto's search attributes are registered on the namespace. */
  readonly hasSearchAttributes: boolean;
  /**
   * Runs `work` while some worker, one of this process's making if need be, serves Tenuto's long-lived workflows.
   * On the embedded server, slow `work` has the listed workers taken for dead. On another, it fails if no worker comes
   * and this process may not be one. Neither holds for work that is `patient`: expected to take long.
   */
  withSystemWorker<T>(work: () => Promise<T>, options?: { patient?: boolean }): Promise<T>;
  close(): Promise<void>;
}
