import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, test, vi } from 'vitest';
import { createIndexSteps } from '../../../src/features/assets/node/indexer.js';
import { LineageBlobs } from '../../../src/features/assets/node/lineage-blobs.js';
import { readLineage } from '../../../src/features/assets/node/lineage-table.js';
import { inspectAsset, listAssets, traceLineage } from '../../../src/features/assets/node/queries.js';
import { FolderStore } from '../../../src/platform/storage/folder-store.js';
import { type Made, recordOf, timeAt } from '../../support/asset-records.js';

const folder = mkdtempSync(join(tmpdir(), 'tenuto-lineage-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** Small pages by default, so that a few records make a tree of several levels. */
function newStore(pageScale = 1 / 64) {
  const store = new FolderStore(mkdtempSync(join(folder, 'store-')));
  const put = store.put.bind(store);
  store.put = (key, data) => put(key, data); // No test here cuts the power, so none needs to wait for the disk.
  const steps = createIndexSteps(store, pageScale);
  return {
    store,
    steps,
    record: (...made: Made[]) => new LineageBlobs(store).addToInbox(made.map(recordOf)),
    index: async () => steps.publishAssetIndex((await steps.buildAssetIndex())!),
    inspect: (key: string, history = 20) => readLineage(store, (table) => inspectAsset(table, key, history)),
    everything: () =>
      readLineage(store, async (table) =>
        Promise.all((await listAssets(table, {})).map(({ key }) => inspectAsset(table, key, Infinity))),
      ),
  };
}

const [A, B, C, D] = ['db://a', 'db://b', 'db://c', 'db://d'];

test('an asset is stale while an upstream has a newer success', async () => {
  const { record, inspect } = newStore();
  await record({ key: A, at: 1 }, { key: B, at: 2, upstream: [A, C] }, { key: A, at: 3, failed: true });
  expect(await inspect(B)).toMatchObject({ stale: false, upstream: [A, C] });
  expect(await inspect(A)).toMatchObject({ status: 'failed', lastMaterialized: timeAt(1), downstream: [B] });
  expect(await inspect(C)).toMatchObject({ status: 'external', history: [], downstream: [B] });
  await record({ key: A, at: 4 }, { key: B, at: 5, failed: true });
  expect(await inspect(B)).toMatchObject({ stale: true, newerUpstream: [A] });
  await record({ key: B, at: 6, upstream: [A] });
  expect(await inspect(B)).toMatchObject({ stale: false, status: 'succeeded' });
});

test('edges are those of the last flow run that made the asset, all its tasks together', async () => {
  const { record, inspect } = newStore();
  await record({ key: D, at: 1, upstream: [A] });
  await record({ key: D, at: 2, upstream: [B], flowRun: 'r' }, { key: D, at: 3, upstream: [C], flowRun: 'r' });
  expect((await inspect(D)).upstream).toEqual([B, C]);
  expect((await inspect(A)).downstream).toEqual([]);
  expect((await inspect(D, 2)).history.map((made) => made.upstream)).toEqual([[C], [B]]);
});

test('a task run that is recorded twice counts once, and a bare key erases no properties', async () => {
  const { record, inspect } = newStore();
  await record({ key: A, at: 1, taskRun: 't', properties: { name: 'Users' } }, { key: A, at: 2, taskRun: 't' });
  expect(await inspect(A)).toMatchObject({ name: 'Users', history: [{ time: timeAt(2) }] });
});

test('lineage goes up and down, not sideways, and survives a cycle', async () => {
  const { record, store } = newStore();
  const trace = async (key: string, depth: number) =>
    (await readLineage(store, (table) => traceLineage(table, [key], depth))).map((asset) => asset.key);
  await record({ key: B, at: 1, upstream: [A] }, { key: C, at: 2, upstream: [B] }, { key: D, at: 3, upstream: [A] });
  expect(await trace(B, Infinity)).toEqual([A, B, C]);
  expect(await trace(C, 1)).toEqual([B, C]);
  await record({ key: A, at: 4, upstream: [C] });
  expect(await trace(B, Infinity)).toEqual([A, B, C, D]);
});

test('order, repeats and the moments of indexing change no answer', async () => {
  const key = fc.constantFrom(A, `${A}/1`, `${A}b`, B, 'db://é', `db://${'long'.repeat(60)}`);
  const made = fc.record({
    key,
    at: fc.nat(20),
    upstream: fc.uniqueArray(key, { maxLength: 3 }),
    failed: fc.boolean(),
  });
  const batches = fc.array(fc.tuple(fc.array(made, { minLength: 1 }), fc.boolean()), { minLength: 2, maxLength: 5 });
  const property = fc.asyncProperty(batches, async (plan) => {
    const [plain, shuffled] = [newStore(), newStore()];
    await plain.record(...plan.flatMap(([batch]) => batch));
    for (const [batch, indexes] of [...plan.toReversed(), plan[1]!]) {
      await shuffled.record(...batch);
      if (indexes) await shuffled.index();
    }
    expect(await shuffled.everything()).toEqual(await plain.everything());
  });
  await fc.assert(property, { seed: 8, numRuns: 25 });
});

test('activities that run again after their time lose nothing, and old pages are removed', async () => {
  const { record, steps, index, inspect, store } = newStore(1);
  await record({ key: A, at: 1 });
  const first = (await steps.buildAssetIndex())!;
  await steps.publishAssetIndex(first);
  for (const at of [2, 3, 4]) await record({ key: A, at }).then(index);
  await steps.publishAssetIndex(first);
  expect((await inspect(A)).history).toHaveLength(4);
  expect(readdirSync(join(store.location, 'assets/pages'))).toHaveLength(2);
  expect(await steps.buildAssetIndex()).toBeUndefined();
});

test('a reader that the indexer overtakes starts again', async () => {
  const { record, index, store } = newStore();
  await record({ key: A, at: 1 }).then(index);
  let overtaken = false;
  const assets = await readLineage(store, async (table) => {
    if (!overtaken) for (const key of [B, C]) await record({ key, at: 2 }).then(index);
    overtaken = true;
    return listAssets(table, {});
  });
  expect(assets.map((asset) => asset.key)).toEqual([A, B, C]);
});

test('inspecting reads a few pages, however many assets there are', async () => {
  const { record, index, inspect, store } = newStore(1);
  await record(
    ...Array.from({ length: 10_000 }, (_, at) => ({ key: `db://t/${at}`, at, upstream: [`db://t/${at + 1}`] })),
  );
  await index();
  const reads = vi.spyOn(store, 'get');
  expect(await inspect('db://t/5000')).toMatchObject({ upstream: ['db://t/5001'], downstream: ['db://t/4999'] });
  expect(reads.mock.calls.length).toBeLessThan(12);
});

test('an unknown key suggests a near one, and a damaged blob is named', async () => {
  const { record, inspect, store } = newStore();
  await record({ key: 'db://main/users', at: 1 });
  await expect(inspect('db://main/user')).rejects.toThrow('Did you mean "db://main/users"?');
  await store.put('assets/inbox/torn.json', '{"vers');
  await expect(inspect('db://main/users')).rejects.toThrow(/assets\/inbox\/torn\.json .* is damaged/);
});
