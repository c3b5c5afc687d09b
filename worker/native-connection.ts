import { NativeConnection } from '@temporalio/worker';
import type { Backend } from '../src/platform/backend.js';
import { unreachable } from '../src/platform/connection/open-connection.js';
import { mendRequests } from '../src/platform/connection/mend-text.js';

const lent = new WeakMap<Backend['target'], NativeConnection>();

/** For a backend inside the user's own worker: Tenuto's workers use that worker's connection. */
export function lendConnection({ target }: Backend, connection: NativeConnection): void {
  lent.set(target, connection);
}

/** A worker's connection to the backend's server. The caller closes it. */
export async function connectWorker({ target }: Pick<Backend, 'target'>): Promise<NativeConnection> {
  const { address, tls, apiKey, metadata } = target;
  try {
    const connection = lent.get(target) ?? (await NativeConnection.connect({ address, tls, apiKey, metadata }));
    mendRequests(connection);
    return connection;
  } catch (error) {
    throw unreachable(target, error);
  }
}
