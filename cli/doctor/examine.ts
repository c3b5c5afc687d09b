import { setTimeout as delay } from 'node:timers/promises';
import type { PayloadCodec } from '@temporalio/common';
import type { Backend, TemporalTarget } from '../../src/platform/backend.js';
import { configuredTarget } from '../../src/platform/connection/configured-target.js';
import { explainError } from '../../src/platform/connection/explain-error.js';
import { openConnection } from '../../src/platform/connection/open-connection.js';
import { listSystemPollers, type SystemPoller } from '../../src/platform/connection/system-workers.js';
import { serverStatus } from '../../src/platform/server/embedded-server.js';
import { ServerError } from '../../src/platform/server/errors.js';
import { setting, tenutoHome } from '../../src/platform/settings.js';
import type { BlobStore } from '../../src/platform/storage/blob-store.js';
import { withCodecs } from '../../src/platform/storage/encoded-store.js';
import { blobStoreLocation, openBlobStore } from '../../src/platform/storage/open-blob-store.js';
import { messageOf } from '../../src/util/errors.js';
import { findCause } from '../../src/util/find-cause.js';
import { loadCodecs } from '../../worker/codec/codec-setting.js';
import { checkCost } from './check-cost.js';
import { checkKey } from './check-key.js';
import { checkSdk } from './check-sdk.js';
import { checkRetention, checkSearchAttributes, checkServer } from './check-server.js';
import { checkSharedStore, checkStore } from './check-store.js';
import { checkQueues, checkSystemQueue } from './check-workers.js';
import { type CheckResult, type Finding, skipped, warning } from './finding.js';
import { NotReadableError, readOnlyBackend } from './read-only-backend.js';

const CHECK_SECONDS = 60;

type Check = () => Finding | Finding[] | Promise<Finding | Finding[]>;

/** Tenuto's errors name their own fix. */
function findingOf(error: unknown): Finding {
  const unreadable = findCause(error, NotReadableError);
  if (unreadable) return warning(unreadable.message, 'Start a worker, and check again.');
  return { status: 'failed', message: messageOf(explainError(error)) };
}

async function timeOut(): Promise<never> {
  await delay(CHECK_SECONDS * 1000, undefined, { ref: false });
  throw new ServerError(
    `There was no answer in ${CHECK_SECONDS} s. Check the server, the store and the workers' logs.`,
  );
}

async function run(name: string, check: Check): Promise<CheckResult[]> {
  const findings = await Promise.race([Promise.resolve().then(check), timeOut()]).catch(findingOf);
  return [findings].flat().map((finding) => ({ check: name, ...finding }));
}

const namespaceSetting = (): string => setting('TEMPORAL_NAMESPACE') ?? 'default';

/** The embedded server is not started for this. */
async function findTarget(): Promise<TemporalTarget | undefined> {
  const configured = await configuredTarget(process.env);
  if (configured) return configured;
  const server = await serverStatus(tenutoHome());
  return server && { address: server.address, namespace: namespaceSetting(), embedded: true };
}

/** A store that is set wrongly fails only the checks that use it. */
function openStore(namespace: string, codecs: PayloadCodec[]): BlobStore {
  try {
    return withCodecs(openBlobStore(blobStoreLocation(namespace)), codecs);
  } catch (error) {
    const fail = (): never => {
      throw error;
    };
    return { location: '', put: fail, get: fail, delete: fail, deleteIfUnchanged: fail, list: fail };
  }
}

async function liveWorkers(backend: Backend): Promise<SystemPoller[]> {
  return (await listSystemPollers(backend)).filter(({ status, isOnDemand }) => status === 'live' && !isOnDemand);
}

const ON_SERVER: Record<string, (backend: Backend) => ReturnType<Check>> = {
  'search-attributes': checkSearchAttributes,
  retention: checkRetention,
  'shared-store': async (backend) => checkSharedStore(backend.blobs, await liveWorkers(backend)),
  key: async (backend) => checkKey(backend, await liveWorkers(backend)),
  workers: async (backend) => checkSystemQueue(backend, await liveWorkers(backend)),
  queues: checkQueues,
};

/** Every check in turn, whatever those before it found. */
export async function* examine(): AsyncGenerator<CheckResult> {
  let codecs: PayloadCodec[] = [];
  let target: TemporalTarget | undefined;
  let backend: Backend | undefined;

  yield* await run('sdk', checkSdk);
  yield* await run('codec', async () => {
    codecs = [...(await loadCodecs())];
    return [];
  });
  const server = await run('server', async () => {
    target = await findTarget();
    if (!target) return skipped('The embedded server is not running. To check it too, first run: tenuto server start');
    backend = readOnlyBackend(await openConnection(target), target, openStore(target.namespace, codecs), codecs);
    return checkServer(backend);
  });
  yield* server;
  yield* await run('store', () => checkStore(openStore(target?.namespace ?? namespaceSetting(), codecs)));
  const reached = server[0]!.status === 'failed' ? undefined : backend;
  for (const [name, check] of Object.entries(ON_SERVER)) {
    yield* await run(name, () => (reached ? check(reached) : skipped('It needs the server.')));
  }
  yield* await run('cost', () => checkCost(target));
  await backend?.close();
}
