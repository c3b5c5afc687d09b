import type { Backend } from './backend.js';
import type { BlobStore } from './storage/blob-store.js';
import { processWide } from '../util/process-wide.js';

/** A user's own worker, or a test harness. While there is one, it decides where Tenuto connects, not the settings. */
export interface BackendProvider {
  backend(): Promise<Backend>;
  readonly blobs: BlobStore;
  /** Where flows that this process calls are run. */
  readonly flowQueue?: string;
  /** Whether the calling code runs in one of this host's activities. */
  isCalling?(): boolean;
}

const providers = processWide('hosts', () => new Set<BackendProvider>());

/** Returns a function that withdraws the provider. */
export function addBackendProvider(provider: BackendProvider): () => void {
  providers.add(provider);
  return () => void providers.delete(provider);
}

export function currentBackendProvider(): BackendProvider | undefined {
  if (providers.size === 0) return undefined;
  return [...providers].findLast((provider) => provider.isCalling?.()) ?? [...providers].at(-1);
}
