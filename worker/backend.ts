import { Client, type ConnectionLike } from '@temporalio/client';
import type { DataConverter } from '@temporalio/common';
import type { Backend, TemporalTarget } from '../src/platform/backend.js';
import { largeBase64 } from '../src/core/values/base64.js';
import { useLeanConverter } from '../src/core/values/payload-converter.js';
import { closeServices } from '../src/platform/backend-service.js';
import { flushWrites } from '../src/platform/storage/buffered-writer.js';
import { type Environment, setting, tenutoHome } from '../src/platform/settings.js';
import { withCodecs } from '../src/platform/storage/encoded-store.js';
import { blobStoreLocation, openBlobStore } from '../src/platform/storage/open-blob-store.js';
import { withBlobStorage } from '../src/platform/storage/shared-storage.js';
import { noteUserOnFirstWrite } from '../src/platform/storage/store-users.js';
import { processWide } from '../src/util/process-wide.js';
import { loadCodecs } from './codec/codec-setting.js';
import { currentBackendProvider } from '../src/platform/backend-providers.js';
import { configuredTarget } from '../src/platform/connection/configured-target.js';
import { leaseServer } from '../src/platform/server/lease.js';
import { openConnection } from '../src/platform/connection/open-connection.js';
import { OnDemandSystemWorker } from './system/on-demand.js';
import { withEmptyContext } from '../src/platform/async-context.js';

/** Connects to the Temporal server that the settings name, or else to the project's embedded one. */
export async function openBackend(env: Environment = process.env, converter?: DataConverter): Promise<Backend> {
  env = { ...env };
  const payloadCodecs = converter?.payloadCodecs ?? (await loadCodecs(env));
  const { target, release } = await findTarget(env);
  return attachBackend(target, blobStoreLocation(target.namespace, env), { ...converter, payloadCodecs }, release);
}

/** A backend on a server that is known to run, and a blob store that has been chosen. */
export async function attachBackend(
  target: TemporalTarget,
  blobsAt: string,
  converter?: DataConverter,
  release?: () => void,
): Promise<Backend> {
  return createBackend(await openConnection(target), target, blobsAt, converter, release);
}

/** A backend on an open connection, which it closes with itself. All that it writes goes through `converter`. */
export async function createBackend(
  connection: ConnectionLike,
  target: TemporalTarget,
  blobsAt: string,
  converter?: DataConverter,
  release?: () => void,
): Promise<Backend> {
  let system: OnDemandSystemWorker | undefined;
  let opened: Backend | undefined;
  const close = async (): Promise<void> => {
    try {
      if (opened) await closeServices(opened);
    } finally {
      await flushWrites();
      // After the services, since closing one may call an entity.
      await system?.stop();
      release?.();
      await connection.close();
    }
  };
  try {
    // The supervisor has prepared this namespace, and a second check would slow a script's start.
    const isPrepared = target.embedded && target.namespace === 'default';
    const blobs = withCodecs(openBlobStore(blobsAt), converter?.payloadCodecs ?? []);
    const dataConverter = withBlobStorage(converter, blobs, () => true);
    const backend: Backend = {
      target,
      temporal: new Client({ connection, namespace: target.namespace, dataConverter }),
      dataConverter,
      blobs,
      hasSearchAttributes:
        isPrepared ||
        (await (await import('../src/platform/connection/prepare-namespace.js')).prepareNamespace(connection, target)),
      withSystemWorker: (work, options) => {
        system ??= new OnDemandSystemWorker(backend);
        return system.during(work, options?.patient ?? false);
      },
      close,
    };
    useLeanConverter(backend.temporal.options.loadedDataConverter);
    largeBase64.encode = ({ buffer, byteOffset, length }) => Buffer.from(buffer, byteOffset, length).toString('base64');
    noteUserOnFirstWrite(blobs, backend.temporal, target);
    opened = backend;
    return backend;
  } catch (error) {
    await close();
    throw error;
  }
}

/** The process's own backend, opened on first use. It never keeps the process alive. */
export function sharedBackend(): Promise<Backend> {
  const host = currentBackendProvider();
  if (host) return host.backend();
  const shared = processWide<{ backend?: Promise<Backend> }>('backend', () => ({}));
  shared.backend ??= withEmptyContext(openBackend).then(
    (backend) => {
      const { close } = backend;
      return Object.assign(backend, {
        close() {
          shared.backend = undefined;
          return close();
        },
      });
    },
    (error: unknown) => {
      shared.backend = undefined;
      throw error;
    },
  );
  return shared.backend;
}

async function findTarget(env: Environment): Promise<{ target: TemporalTarget; release?: () => void }> {
  const configured = await configuredTarget(env);
  if (configured) return { target: configured };
  const { server, release } = await leaseServer(tenutoHome(env), env);
  const namespace = setting('TEMPORAL_NAMESPACE', env) ?? 'default';
  return { target: { address: server.address, namespace, embedded: true, uiUrl: server.uiUrl }, release };
}
