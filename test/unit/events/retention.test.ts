import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { DAY_MS, segmentKey } from '../../../src/features/events/node/log-format.js';
import { LogWriter } from '../../../src/features/events/node/log-writer.js';
import { pruneExpired, pruneRecentDays } from '../../../src/features/events/node/prune-log.js';
import { readRetentionDays, setRetentionDays } from '../../../src/features/events/node/retention.js';
import { FolderStore } from '../../../src/platform/storage/folder-store.js';
import { event } from './support.js';

const shared = (blobs: FolderStore) => ({ blobs, target: { embedded: false } });

let warnings: string[];

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['Date'], now: 1000 * DAY_MS });
  warnings = [];
  vi.spyOn(process.stderr, 'write').mockImplementation((text) => warnings.push(String(text)) > 0);
});

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

const useSetting = (days?: number) => vi.stubEnv('TENUTO_EVENT_RETENTION_DAYS', days?.toString());

/** A log with one event each of 3, 20 and 100 days ago. */
async function oldLog(): Promise<FolderStore> {
  const folder = mkdtempSync(join(tmpdir(), 'tenuto-log-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const blobs = new FolderStore(folder);
  for (const days of [3, 20, 100]) {
    const segment = { version: 1, events: [event('old')], runs: [], markedIds: [] };
    await blobs.put(segmentKey(Date.now() - days * DAY_MS), JSON.stringify(segment));
  }
  return blobs;
}

test("a laptop's default or shorter setting erases nothing of what production keeps", async () => {
  const blobs = await oldLog();
  useSetting(90);
  await new LogWriter(shared(blobs)).close();
  await vi.waitFor(async () => expect(await blobs.get('events/retention.json')).toBeDefined());
  useSetting();
  expect(await pruneExpired(shared(blobs))).toBe(1);
  useSetting(1);
  await pruneRecentDays(shared(blobs));
  expect(warnings).toEqual([expect.stringMatching(/is 1, but .* 90 days.*"tenuto event retention 1"/)]);
  await setRetentionDays(blobs, 2);
  expect(await pruneExpired(shared(blobs))).toBe(2);
});

test('the default waits a week for processes that have not stored their setting yet', async () => {
  const [claimed, unclaimed] = [await oldLog(), await oldLog()];
  expect([await pruneExpired(shared(claimed)), await pruneExpired(shared(unclaimed))]).toEqual([0, 0]);
  useSetting(90);
  await readRetentionDays(shared(claimed));
  useSetting();
  vi.setSystemTime(1008 * DAY_MS);
  expect([await pruneExpired(shared(claimed)), await pruneExpired(shared(unclaimed))]).toEqual([1, 3]);
});

test('the setting lengthens the retention until the command has set it', async () => {
  const blobs = await oldLog();
  for (const days of [30, 60]) {
    useSetting(days);
    expect(await readRetentionDays(shared(blobs))).toBe(days);
  }
  await setRetentionDays(blobs, 10);
  expect(await readRetentionDays(shared(blobs))).toBe(10);
  await expect(setRetentionDays(blobs, NaN)).rejects.toThrow('a number of days above 0');
});

test('a damaged value prunes nothing', async () => {
  const blobs = await oldLog();
  await blobs.put('events/retention.json', '{"vers');
  await expect(pruneExpired(shared(blobs))).rejects.toThrow('Set it again');
});

test('a shorter setting leaves a shared log on its default, and says so', async () => {
  const blobs = await oldLog();
  useSetting(2);
  expect([await pruneExpired(shared(blobs)), await readRetentionDays(shared(blobs))]).toEqual([0, 7]);
  expect(warnings).toEqual([expect.stringMatching(/is 2, but .* 7 days/)]);
});

test("a shorter setting counts in the embedded server's own store, for as long as it is set", async () => {
  const log = { blobs: await oldLog(), target: { embedded: true } };
  useSetting(2);
  vi.stubEnv('TENUTO_STORAGE', log.blobs.location);
  expect(await pruneExpired(log)).toBe(0);
  vi.stubEnv('TENUTO_STORAGE', undefined);
  expect(await pruneExpired(log)).toBe(3);
  useSetting();
  expect(await readRetentionDays(log)).toBe(7);
});
