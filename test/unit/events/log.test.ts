import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { ROUTES_LEASE_MS } from '../../../src/features/events/routes.js';
import { DAY_MS, markerKey, segmentKey, segmentTime } from '../../../src/features/events/node/log-format.js';
import { LogWriter } from '../../../src/features/events/node/log-writer.js';
import { pruneRecentDays } from '../../../src/features/events/node/prune-log.js';
import { EVERY_EVENT, readLog } from '../../../src/features/events/node/read-log.js';
import { setRetentionDays } from '../../../src/features/events/node/retention.js';
import { RouteCache } from '../../../src/features/events/node/route-cache.js';
import { FolderStore } from '../../../src/platform/storage/folder-store.js';
import { event, script, SEEDED } from './support.js';

const shared = (blobs: FolderStore) => ({ blobs, target: { embedded: false } });

afterEach(() => void vi.useRealTimers());

function newLog() {
  const folder = mkdtempSync(join(tmpdir(), 'tenuto-log-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const blobs = new FolderStore(folder);
  const names = async (limit = 100) =>
    (await readLog(blobs, { filter: EVERY_EVENT, since: 0, limit })).map((each) => each.event);
  return { blobs, writer: new LogWriter(shared(blobs)), names };
}

test('segment keys hold their time, and sort newest first', () => {
  const time = fc.integer({ min: 0, max: 4e12 });
  fc.assert(
    fc.property(time, fc.oneof(time, fc.nat(100_000)), (first, gap) => {
      expect(segmentTime(segmentKey(first))).toBe(first);
      expect(segmentKey(first + gap + 1) < segmentKey(first)).toBe(true);
    }),
    SEEDED,
  );
});

test('a listing is in order of receipt across writers, has each id once, and skips a torn segment', async () => {
  const { blobs, writer, names } = newLog();
  const [a, b, c] = script('a@1 b@2 c@3');
  await writer.commit(c!, { marked: false });
  const other = new LogWriter(shared(blobs));
  for (const each of [a!, b!, b!]) other.add(each);
  await blobs.put(segmentKey(Date.now()), '{"version":1,"eve');
  expect(await names()).toEqual(['c', 'b', 'a']);
  expect(await names(2)).toEqual(['c', 'b']);
});

test('pruning takes old events and their ids, and leaves the rest', async () => {
  const { blobs, writer, names } = newLog();
  vi.useFakeTimers({ toFake: ['Date'], now: 1000 * DAY_MS });
  await setRetentionDays(blobs, 7);
  const old = event('old');
  await Promise.all([writer.commit(old, { marked: true }), blobs.put(markerKey(old.id), '{}')]);
  vi.setSystemTime(1003 * DAY_MS);
  await new LogWriter(shared(blobs)).commit(event('new'), { marked: false });
  vi.setSystemTime(1009 * DAY_MS);
  await pruneRecentDays(shared(blobs));
  expect([await names(), await blobs.get(markerKey(old.id))]).toEqual([['new'], undefined]);
});

test('routes are read once for a lease, which counts from when they were asked for', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  let reads = 0;
  let takes = 0;
  const cache = new RouteCache(async () => {
    reads++;
    vi.advanceTimersByTime(takes);
    return [];
  });
  await Promise.all([cache.get(), cache.get()]);
  await cache.get();
  expect(reads).toBe(1);
  vi.advanceTimersByTime(ROUTES_LEASE_MS);
  expect(cache.peek()).toBeUndefined();
  takes = ROUTES_LEASE_MS;
  await cache.get();
  expect([reads, cache.peek()]).toEqual([2, undefined]);
});
