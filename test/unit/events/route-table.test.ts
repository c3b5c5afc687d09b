import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { DAY_MS } from '../../../src/features/events/node/log-format.js';
import { RouteReader } from '../../../src/features/events/node/read-routes.js';
import { writeRoutePage } from '../../../src/features/events/node/route-pages.js';
import { withOlderTable, withPages, withRoutes } from '../../../src/features/events/route-table.js';
import { Router } from '../../../src/features/events/router.js';
import type { Route, RouteTable } from '../../../src/features/events/routes.js';
import type { BlobStore } from '../../../src/platform/storage/blob-store.js';
import { FolderStore } from '../../../src/platform/storage/folder-store.js';
import { event, SEEDED } from './support.js';

const EMPTY: RouteTable = { version: 1, routes: [] };

function newStore(): BlobStore {
  const folder = mkdtempSync(join(tmpdir(), 'tenuto-routes-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const blobs = new FolderStore(folder);
  const put = blobs.put.bind(blobs);
  // Not durable, which would take most of the time.
  blobs.put = (key, data) => put(key, data);
  return blobs;
}

const route = (deployment: string, events: string[] = ['a']): Route => ({
  deployment,
  name: 't',
  filters: [{ events, match: {}, matchRelated: [] }],
});
const paged = async (blobs: BlobStore, table: RouteTable) => withPages(table, await writeRoutePage(blobs, table));
const byDeployment = (a: Route, b: Route): number => a.deployment.localeCompare(b.deployment);

test('pages give the latest routes, and what 0.1.0 reads lets through all that they want', async () => {
  const blobs = newStore();
  const step = fc.record({
    deployment: fc.nat(12).map((n) => `f/${n}`),
    events: fc.option(fc.constantFrom(['a'], ['b*', '!bc'], ['c'], ['!a']), { freq: 3 }),
    writesPage: fc.nat(3).map((n) => n === 0),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), async (steps) => {
      const expected = new Map<string, Route[]>();
      const reader = new RouteReader(blobs);
      let table = EMPTY;
      for (const { deployment, events, writesPage } of steps) {
        expected.set(deployment, events ? [route(deployment, [...events])] : []);
        table = withRoutes(table, deployment, expected.get(deployment)!);
        if (writesPage) table = await paged(blobs, table);
        expect(await reader.of(table, deployment)).toEqual(expected.get(deployment));
      }
      const routes = [...expected.values()].flat();
      expect((await reader.all(table)).toSorted(byDeployment)).toEqual(routes.toSorted(byDeployment));
      for (const each of ['a', 'bb', 'c', 'd'].map((name) => event(name))) {
        if (new Router(routes).route(each).size > 0) expect(new Router(table.routes).route(each).size).not.toBe(0);
      }
    }),
    { ...SEEDED, numRuns: 30 },
  );
});

test('5,000 deployments are on few pages, each is written a few times, and replaced pages go after a day', async () => {
  const blobs = newStore();
  let table = EMPTY;
  let written = 0;
  for (let n = 1; n <= 5000; n++) {
    table = withRoutes(table, `f/${n}`, [route(`f/${n}`)]);
    if (n % 100 !== 0) continue;
    table = await paged(blobs, table);
    written += table.pages!.at(-1)!.deployments;
    expect(table.pages!.length).toBeLessThanOrEqual(6);
  }
  expect(written).toBeLessThan(5000 * 6);

  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 2 * DAY_MS });
  onTestFinished(() => void vi.useRealTimers());
  const { pages } = table;
  table = await paged(blobs, withRoutes(table, 'f/1', []));
  const kept: string[] = [];
  for await (const { key } of blobs.list('events/routes/pages/')) kept.push(key);
  expect([kept.length, (await new RouteReader(blobs).all(table)).length]).toEqual([pages!.length + 1, 4999]);
});

test('a table takes up what it lacks of the one that it replaced', async () => {
  const blobs = newStore();
  const older = withRoutes(await paged(blobs, { version: 1, routes: [route('f/1'), route('f/2')] }), 'f/2', []);
  const table = withOlderTable({ version: 1, routes: [route('f/1', ['new']), route('f/3')] }, older);
  expect(await new RouteReader(blobs).all(table)).toEqual([route('f/1', ['new']), route('f/3')]);
});

test('a page that is not in the store is an error, and is read once it is', async () => {
  const blobs = newStore();
  const table = await paged(blobs, { version: 1, routes: [route('f/1')] });
  vi.spyOn(blobs, 'get').mockResolvedValueOnce(undefined);
  const reader = new RouteReader(blobs);
  await expect(reader.all(table)).rejects.toThrow(/missing from the blob store .* Set TENUTO_STORAGE/);
  expect(await reader.all(table)).toEqual([route('f/1')]);
});
