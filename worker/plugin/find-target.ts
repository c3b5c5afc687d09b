/* Threads cannot share the user's connection, and it does not expose the settings that they need for their own. */
import type { NativeConnection, NativeConnectionOptions } from '@temporalio/worker';
import type { TemporalTarget } from '../../src/platform/backend.js';
import { tenutoHome } from '../../src/platform/settings.js';
import { userKeyOf } from '../../src/platform/storage/store-users.js';
import { warnOnce } from '../../src/platform/warn-once.js';
import { configuredTarget } from '../../src/platform/connection/configured-target.js';
import { serverStatus } from '../../src/platform/server/embedded-server.js';
import { openConnection } from '../../src/platform/connection/open-connection.js';

type Settings = Pick<TemporalTarget, 'address' | 'tls' | 'apiKey' | 'metadata'>;

const known = new WeakMap<NativeConnection, Settings>();

export function noteSettings(connection: NativeConnection, options: NativeConnectionOptions): void {
  const { address = 'localhost:7233', tls, apiKey, metadata } = options;
  known.set(connection, { address, tls: tls ?? undefined, apiKey, metadata: metadata as Settings['metadata'] });
}

/** The server of Tenuto's own settings, if `connection` goes to the same one. */
async function targetOfSettings(connection: NativeConnection, namespace: string): Promise<TemporalTarget | undefined> {
  const found = (await configuredTarget(process.env)) ?? (await serverStatus(tenutoHome()));
  if (!found) return undefined;
  const base = 'embedded' in found ? found : { address: found.address, uiUrl: found.uiUrl };
  const target = { ...base, namespace, embedded: false };
  const other = await openConnection(target);
  const ids = Promise.all([userKeyOf(connection, namespace), userKeyOf(other, namespace)]);
  const [ours, theirs] = await ids.finally(() => other.close());
  return ours === theirs ? target : undefined;
}

/** The target's address is empty when it is unknown. */
export async function findTarget(connection: NativeConnection, namespace: string): Promise<TemporalTarget> {
  const settings = known.get(connection);
  if (settings) return { ...settings, namespace, embedded: false };
  const target = await targetOfSettings(connection, namespace).catch(() => undefined);
  if (target) return target;
  warnOnce(
    "Tenuto does not know this worker's connection settings, so a task that blocks the event loop for seconds may be " +
      'run again, and tasks in threads cannot reach Temporal. Give the plugin to NativeConnection.connect({ plugins }).',
  );
  return { address: '', namespace, embedded: false };
}
