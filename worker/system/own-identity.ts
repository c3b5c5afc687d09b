import { knownKeys } from '../../src/features/blocks/node/keys.js';
import type { Backend } from '../../src/platform/backend.js';
import { keyHint, systemWorkerIdentity } from '../../src/platform/connection/worker-identity.js';
import { ownVersion } from '../../src/platform/own-version.js';
import { ensureStoreId } from '../../src/platform/storage/store-id.js';

/** A long-lived worker's identity on the system queue. A fault of the store or key is reported where they are used. */
export async function longLivedIdentity({ blobs }: Backend): Promise<string> {
  const [storeId, keys] = await Promise.all([ensureStoreId(blobs).catch(() => undefined), knownKeys().catch(() => [])]);
  return systemWorkerIdentity({ version: ownVersion(), storeId, keyHints: keys.map(({ id }) => keyHint(id)) });
}
