import type { Backend } from './backend.js';
import type { BlobStore } from './storage/blob-store.js';
import { processWide } from '../util/process-wide.js';

/** A user's own worker, or a test harness. While there is one, it decides where Tenuto connects, not the settings. */
export interface Host {
  backend(): Promise<Backend>;
  readonly blobs: BlobStore;
  /** Where flows that this process calls are run. */
  readonly flowQueue?: string;
  /** Whether the calling code runs in one of this host's activities. */
  isCalling?(): boolean;
}

const hosts = processWide('hosts', () => new Set<Host>());

/** Returns a function that withdraws the host. */
export function addHost(host: Host): () => void {
  hosts.add(host);
  return () => void hosts.delete(host);
}

export function currentHost(): Host | undefined {
  if (hosts.size === 0) return undefined;
  return [...hosts].findLast((host) => host.isCalling?.()) ?? [...hosts].at(-1);
}
