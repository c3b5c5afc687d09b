import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import type { PayloadCodec } from '@temporalio/common';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { connect, StorageError } from '../../../entries/client.js';
import { REGISTRY } from '../../../src/core/entities/registry-entity.js';
import type { StoredSummary } from '../../../src/core/entities/summary.js';
import { deploymentIndex } from '../../../src/features/deployments/node/store.js';
import { RouteReader } from '../../../src/features/events/node/read-routes.js';
import { RELAY, ROUTES } from '../../../src/features/events/routes.js';
import { limiterOf } from '../../../src/features/limits/node/limiter.js';
import type { SessionId } from '../../../src/features/limits/protocol.js';
import { pruneStorage } from '../../../src/client/prune/prune.js';
import { entityClient } from '../../../src/platform/entities/entity.js';
import { describeEntity, isRunning, startOptions } from '../../../src/platform/entities/entity-workflow.js';
import { registryClient } from '../../../src/platform/entities/registry.js';
import { saveSnapshot } from '../../../src/platform/entities/save-snapshot.js';
import { snapshotsOf } from '../../../src/platform/entities/snapshot-store.js';
import { openBlobStore } from '../../../src/platform/storage/open-blob-store.js';
import { openBackend } from '../../../worker/backend.js';
import { EntityCheck } from '../../../worker/system/entity-check.js';
import { serveSystemQueue } from '../../../worker/system/system-worker.js';
import { eventually, IS_LONG_RUN } from '../../support/index.js';
import { isProduction } from '../../support/production.js';
import { startStrictServer, useStrictServer } from '../../support/strict-server.js';

/** Hides the data and makes it a third larger, as a codec that encrypts may. */
const codec: PayloadCodec = {
  encode: async (payloads) =>
    payloads.map(({ metadata, data }) => ({
      metadata: { ...metadata, encoding: Buffer.from('base64'), inner: metadata!.encoding! },
      data: Buffer.from(Buffer.from(data ?? []).toString('base64')),
    })),
  decode: async (payloads) =>
    payloads.map(({ metadata, data }) => {
      const { inner, ...rest } = metadata!;
      if (!inner) return { metadata, data };
      return { metadata: { ...rest, encoding: inner }, data: Buffer.from(Buffer.from(data!).toString(), 'base64') };
    }),
};
const dataConverter = { payloadCodecs: [codec] };

process.env.TENUTO_LOG_LEVEL = 'warn';
await useStrictServer();
const backend = await openBackend(process.env, dataConverter);
const client = await connect({ dataConverter });
const { workflow, workflowService } = backend.temporal;
let worker = await serveSystemQueue(backend);
const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
const warnings = () => stderr.mock.calls.map(([text]) => String(text)).join('');
afterAll(async () => {
  await worker.stop();
  await Promise.all([client.close(), backend.close()]);
});

/** A file in the place of a folder makes an outage, which needs a store on disk. */
const testOfOutage = test.skipIf(isProduction());

const terminate = (id: string) => workflow.getHandle(id).terminate('by hand');
const runs = async (id: string) => isRunning(await describeEntity(backend, id));
const runsOf = async (flow: string) => (await workflow.count(`WorkflowType = '${flow}'`)).count;
const keysOf = async (name: string) => (await registryClient(backend, name).list()).map(({ key }) => key);

/** As when its retention has ended. */
async function remove(workflowId: string): Promise<void> {
  const { runId } = (await describeEntity(backend, workflowId))!;
  await workflowService.deleteWorkflowExecution({
    namespace: backend.target.namespace,
    workflowExecution: { workflowId, runId },
  });
  await eventually(async () => (await describeEntity(backend, workflowId))?.runId !== runId);
}

async function take(name: string, session: SessionId, leaseMs = 600_000) {
  const request = [{ id: session, keys: [`global:${name}` as const], occupy: 1, name: session }];
  return (await limiterOf(backend).call('sync', { session, leaseMs, request })).news[session]!.type;
}

describe.concurrent('no limit of the server ends an entity', () => {
  test.each([
    ['latin', 'x'.repeat(42_000)],
    ['encoded', 'x'.repeat(31_000)],
    ['cjk', '漢'.repeat(15_000)],
  ])('a large %s value leaves the others', async (name, value) => {
    const registry = registryClient<string>(backend, name);
    await registry.set('a', 'small');
    await registry.set('b', value);
    expect((await registry.list()).map((entry) => entry.value)).toEqual(['small', value]);
    expect(warnings()).not.toContain(`tenuto-registry:${name}`);
  });

  test('long keys that differ only at the end are two entities', async () => {
    const [one, two] = ['1', '2'].map((end) => registryClient<number>(backend, '鍵'.repeat(200) + end));
    await Promise.all([one!.set('a', 1), two!.set('a', 2)]);
    expect([(await one!.get('a'))?.value, (await two!.get('a'))?.value]).toEqual([1, 2]);
  });

  test.runIf(IS_LONG_RUN)(
    'a state beyond the limit on a payload passes through a signal, a query, a restore and a rollover',
    async () => {
      const entity = entityClient(backend, REGISTRY, 'huge');
      await entity.send('set', { key: 'huge', value: 'x'.repeat(2_500_000) });
      await entity.call('set', { key: 'small', value: 0 });
      await terminate('tenuto-registry:huge');
      await entity.call('set', { key: 'more', value: 0 });
      const { runId } = (await describeEntity(backend, 'tenuto-registry:huge'))!;
      // Each is just too small for the blob store, so that the history grows.
      const filler = { key: 'none', value: 'x'.repeat(45_000), ifRevision: 7 };
      await Promise.all(Array.from({ length: 36 }, () => entity.send('delete', filler)));
      // A workflow task is told the history's size without the signals that it brings.
      await eventually(async () => {
        await entity.call('delete', { key: 'none' });
        return (await describeEntity(backend, 'tenuto-registry:huge'))!.runId !== runId;
      });
      expect((await entity.read('get', 'huge'))?.value).toHaveLength(2_500_000);
    },
  );
});

testOfOutage(
  "0.1.0's routes that do not fit the memo are read by a query, until the store takes their page",
  async () => {
    const id = 'tenuto-event-routes:large';
    const entity = entityClient(backend, ROUTES, 'large');
    const routes = Array.from({ length: 400 }, (_, n) => ({ deployment: 'f/d', name: `${n}`.repeat(20), filters: [] }));
    // As a restore starts it.
    const start = () =>
      workflow.start(ROUTES.workflowType, {
        ...startOptions(id, { version: 1, key: 'large', state: { version: 1, routes }, lineage: 'large' }),
        workflowIdConflictPolicy: 'TERMINATE_EXISTING',
      });
    const obstacle = join(backend.blobs.location, 'events/routes');
    mkdirSync(join(obstacle, '..'), { recursive: true });
    writeFileSync(obstacle, '');
    await start();
    expect((await eventually(() => entity.summary())).routes).toEqual(routes);
    const refused = entity.call('replace', { deployment: 'f/other', routes: [] });
    await expect(refused).rejects.toThrow(StorageError);
    await expect(refused).rejects.toThrow(/routes are unchanged.*events\/routes.*when the store is back/);

    rmSync(obstacle);
    await start();
    // What an emitter of 0.1.0 reads.
    const inMemo = async () => ((await describeEntity(backend, id))!.memo?.summary as StoredSummary | undefined)?.value;
    expect(await eventually(inMemo)).toMatchObject({ routes: [RELAY], pages: [{ deployments: 1 }] });
    expect(await new RouteReader(backend.blobs).all((await entity.summary())!)).toEqual(routes);
  },
);

describe('an ended entity comes back', () => {
  const SHARED = [
    ...['variables', 'blocks', 'work-pools', 'deployments'].map((name) => `tenuto-registry:${name}`),
    'tenuto-limiter',
    'tenuto-event-routes',
  ];
  const UNCALLED = ['tenuto-deployment:ticking/d', 'tenuto-automation:ticking/d/paused'];
  const ALL = [...SHARED, ...UNCALLED, 'tenuto-deployment:fired/d', 'tenuto-automation:fired/d/on-ping'];

  async function configuration() {
    const automations = await client.automations.list();
    return {
      variables: await client.variables.list(),
      block: await client.blocks.load('secret/token'),
      pools: await client.workPools.list(),
      limits: (await client.limits.list()).map(({ name, limit, created }) => ({ name, limit, created })),
      deployments: await client.deployments.list(),
      automations: automations.map(({ id, trigger, paused }) => ({ id, trigger, paused })),
    };
  }
  let before: Awaited<ReturnType<typeof configuration>>;

  async function expectAllToWork(): Promise<void> {
    const [ticks, firings] = [await runsOf('ticking'), await runsOf('fired')];
    await client.events.emit({ event: 'ping', resource: { 'prefect.resource.id': 'thing' } });
    await eventually(async () => (await runsOf('ticking')) > ticks && (await runsOf('fired')) === firings + 1);
    expect(await configuration()).toEqual(before);
  }

  test('from its history, with no call, and with the holders of slots', async () => {
    const triggers = [{ name: 'paused', expect: ['ping'] }];
    await Promise.all([
      client.variables.set('region', 'the-far-north'),
      client.variables.set('unset', 1).then(() => client.variables.unset('unset')),
      client.blocks.save('secret/token', { value: 'swordfish' }),
      client.workPools.create('pool', { concurrencyLimit: 2 }),
      client.limits.create({ name: 'one', limit: 1 }),
      client.deployments.apply({ flowName: 'ticking', name: 'd', schedules: [{ interval: 2 }], triggers }),
      client.deployments.apply({ flowName: 'fired', name: 'd', triggers: [{ name: 'on-ping', expect: ['ping'] }] }),
      client.deployments.apply({ flowName: 'gone', name: 'd' }).then(() => client.deployments.delete('gone/d')),
    ]);
    await client.automations.pause('paused');
    expect(await take('one', 'process:holder')).toBe('granted');
    before = await configuration();

    await Promise.all(ALL.map(terminate));
    await eventually(async () => (await Promise.all(ALL.map(runs))).every(Boolean));
    expect(warnings()).toContain('tenuto-limiter had ended (terminated: by hand). It has been restored');
    expect(await take('one', 'process:waiter')).toBe('waiting');
    expect((await client.limits.inspect('one')).holders).toMatchObject([{ name: 'process:holder' }]);
    await expectAllToWork();
    expect(await runs('tenuto-deployment:gone/d')).toBe(false);
  });

  test('from a snapshot, which a prune spares and the codec hides', async () => {
    await pruneStorage(backend, { minAgeSeconds: 0 });
    const { key } = (await snapshotsOf(backend).newest('tenuto-registry:variables'))!;
    expect((await openBlobStore(backend.blobs.location).get(key))!.toString()).not.toContain('the-far-north');
    await client.limits.update('one', { limit: 1 });
    await Promise.all([...ALL, 'tenuto-deployment:gone/d'].map(remove));

    // Its holder is not known any more, but may be at work until its lease ends.
    expect(await take('one', 'process:newcomer')).toBe('waiting');
    expect(await client.variables.get('region')).toBe('the-far-north');
    const check = new EntityCheck(backend);
    await eventually(() => check.run().then(async () => (await Promise.all(UNCALLED.map(runs))).every(Boolean)));
    expect(warnings()).toMatch(/tenuto-limiter was no longer on the server.* restored from the snapshot/);
    await expectAllToWork();
    expect(await runs('tenuto-deployment:gone/d')).toBe(false);
    await client.deployments.delete('ticking/d');
  });

  test('never from a stale snapshot', async () => {
    const store = snapshotsOf(backend);
    const registry = registryClient(backend, 'stale');
    await registry.set('a', 1);
    const stale = await store.read((await store.newest('tenuto-registry:stale'))!);
    await Promise.all([registry.delete('a'), registry.set('b', 1)]);
    await saveSnapshot(backend, stale, true);
    await store.write(stale);
    await remove('tenuto-registry:stale');
    expect(await keysOf('stale')).toEqual(['b']);
  });

  test('when a client of 0.1.0 has started an empty one in its place', async () => {
    await registryClient(backend, 'replaced').set('old', 1);
    await terminate('tenuto-registry:replaced');
    await eventually(() =>
      workflow.signalWithStart('tenuto-registry', {
        workflowId: 'tenuto-registry:replaced',
        taskQueue: 'tenuto-system',
        args: [{ version: 1, key: 'replaced' }],
        signal: 'send',
        signalArgs: ['set', { key: 'new', value: 1 }],
      }),
    );
    await eventually(async () => String(await keysOf('replaced')) === 'new,old');
  });

  test('but is not merged with its own past when a worker of 0.1.0 has dropped its lineage', async () => {
    const id = 'tenuto-registry:rolled';
    const store = snapshotsOf(backend);
    const newest = async () => store.read((await store.newest(id))!);
    await registryClient(backend, 'rolled').set('deleted', 1);
    await terminate(id);
    await keysOf('rolled');
    const { runId } = (await describeEntity(backend, id))!;
    await eventually(async () => (await newest()).firstExecutionRunId === runId);
    const restored = await newest();
    const rolledOver = { ...restored, lineage: runId, stamp: restored.stamp + 1, state: '{}' };
    expect(await saveSnapshot(backend, rolledOver, true)).toBe(true);
    expect(await newest()).toEqual(rolledOver);
  });

  test.each([terminate, remove])('but not by a deploy, if 0.1.0 deleted it after its end (%#)', async (end) => {
    const input = { flowName: 'unlisted', name: end.name };
    const { id } = (await client.deployments.apply(input)).deployment;
    await client.deployments.pause(id);
    await deploymentIndex(backend).delete(id);
    await end(`tenuto-deployment:${id}`);
    expect(await client.deployments.apply(input)).toMatchObject({ outcome: 'created', deployment: { paused: false } });
    expect(warnings()).not.toContain(id);
  });

  test('with the signals that no worker had handled', async () => {
    const [served, unserved] = ['served', 'unserved'].map((name) => entityClient(backend, REGISTRY, name));
    await served!.call('set', { key: 'first', value: 1 });
    await worker.stop();
    for (const entity of [served!, unserved!]) await entity.send('set', { key: 'sent', value: 'x'.repeat(70_000) });
    await Promise.all(['served', 'unserved'].map((name) => terminate(`tenuto-registry:${name}`)));
    worker = await serveSystemQueue(backend);
    expect(await served!.call('set', { key: 'last', value: 1 })).toMatchObject({ revision: 3 });
    expect(await unserved!.call('set', { key: 'last', value: 1 })).toMatchObject({ revision: 2 });
  });

  testOfOutage('in an outage of the store, or else says that it cannot', async () => {
    await registryClient(backend, 'unreachable').set('a', 1);
    const folder = join(backend.blobs.location, 'entities');
    renameSync(folder, `${folder}-away`);
    writeFileSync(folder, '');
    try {
      await Promise.all([terminate('tenuto-limiter'), remove('tenuto-registry:unreachable')]);
      await client.limits.create({ name: 'in-outage', limit: 1 });
      expect(warnings()).toContain('The change to tenuto-limiter is made, but has no snapshot yet');
      expect([await take('in-outage', 'process:a'), await take('in-outage', 'process:b')]).toEqual([
        'granted',
        'waiting',
      ]);
      await expect(keysOf('unreachable')).rejects.toThrow(StorageError);
      await expect(registryClient(backend, 'unreachable').set('b', 1)).rejects.toThrow(StorageError);
    } finally {
      rmSync(folder);
      renameSync(`${folder}-away`, folder);
    }
    expect(await keysOf('unreachable')).toEqual(['a']);
    const store = snapshotsOf(backend);
    await eventually(async () =>
      (await store.read((await store.newest('tenuto-limiter'))!)).state.includes('in-outage'),
    );
  });

  test('after a check has taken the snapshot that it lacked, as one of 0.1.0 does', async () => {
    const store = snapshotsOf(backend);
    await registryClient(backend, 'unsaved').set('a', 1);
    const folder = posix.dirname((await store.newest('tenuto-registry:unsaved'))!.key);
    for await (const { key } of backend.blobs.list(`${folder}/`)) await backend.blobs.delete(key);
    await eventually(() => new EntityCheck(backend).run().then(() => store.newest('tenuto-registry:unsaved')));
    await remove('tenuto-registry:unsaved');
    expect(await keysOf('unsaved')).toEqual(['a']);
  });

  test.skipIf(isProduction())('but not on another server that uses the same store', async () => {
    const { TEMPORAL_ADDRESS } = (await startStrictServer()).env;
    const other = await openBackend({ ...process.env, TEMPORAL_ADDRESS }, dataConverter);
    expect(other.blobs.location).toBe(backend.blobs.location);
    expect(await registryClient(other, 'variables').list()).toEqual([]);
    await other.close();
  });
});
