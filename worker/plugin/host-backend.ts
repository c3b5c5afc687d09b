import { Client } from '@temporalio/client';
import type { NativeConnection, WorkerOptions } from '@temporalio/worker';
import type { Backend } from '../../src/platform/backend.js';
import { blobStoreLocation } from '../../src/platform/storage/open-blob-store.js';
import { createBackend } from '../backend.js';
import { lendConnection } from '../native-connection.js';
import { borrow } from './borrowed-connection.js';
import { findTarget } from './find-target.js';

/** A backend on the connection, namespace, data converter and client interceptors of the user's worker. */
export async function openHostBackend(native: NativeConnection, options: WorkerOptions): Promise<Backend> {
  const { namespace = 'default', dataConverter, interceptors, identity } = options;
  const connection = borrow(native);
  const target = await findTarget(native, namespace);
  const backend = await createBackend(connection, target, blobStoreLocation(namespace), dataConverter);
  const temporal = new Client({
    connection,
    namespace,
    dataConverter: backend.dataConverter,
    interceptors: interceptors?.client,
    ...(identity && { identity }),
  });
  // This process serves the long-lived workflows itself for as long as the worker runs.
  const hosted: Backend = { ...backend, temporal, withSystemWorker: (work) => work(), close: async () => undefined };
  lendConnection(hosted, connection);
  return hosted;
}
