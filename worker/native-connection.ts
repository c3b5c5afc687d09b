import { NativeConnection } from '@temporalio/worker';
import type { Backend } from '../src/client/backend.js';
import { unreachable } from './server/open-connection.js';

/** A worker's connection to the backend's server. The caller closes it. */
export async function connectWorker({ target }: Pick<Backend, 'target'>): Promise<NativeConnection> {
  const { address, tls, apiKey, metadata } = target;
  try {
    return await NativeConnection.connect({ address, tls, apiKey, metadata });
  } catch (error) {
    throw unreachable(target, error);
  }
}
