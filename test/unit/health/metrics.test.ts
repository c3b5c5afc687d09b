import { afterEach, expect, test, vi } from 'vitest';
import { countTick, tickCounts } from '../../../src/features/schedules/tick-counts.js';
import { FolderStore } from '../../../src/platform/storage/folder-store.js';
import { formatMetrics, type Metric } from '../../../worker/health/prometheus.js';
import { SharedMetrics } from '../../../worker/health/shared-metrics.js';
import { tempDir } from '../../support/paths.js';

afterEach(() => vi.useRealTimers());

const metricOf = (value: number, name = ''): Metric => ({
  name: 'm',
  type: 'gauge',
  help: 'Help.',
  samples: [{ labels: { name }, value }],
});

test("a label's value cannot end its label or its line", () => {
  expect(formatMetrics([metricOf(2, 'a"} 1\nb\\')])).toBe(
    '# HELP m Help.\n# TYPE m gauge\nm{name="a\\"} 1\\nb\\\\"} 2\n',
  );
});

test('all scrapes of all workers share one reading a period', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const blobs = new FolderStore(tempDir());
  let readings = 0;
  const worker = () => new SharedMetrics(blobs, async () => [metricOf(++readings)], 60_000);
  const [one, other] = [worker(), worker()];
  await Promise.all([one.get(), one.get()]);
  vi.advanceTimersByTime(59_000);
  expect(await other.get()).toMatchObject([metricOf(1), { samples: [{ value: 59 }] }]);
  vi.advanceTimersByTime(1000);
  expect(await other.get()).toMatchObject([metricOf(2), { samples: [{ value: 0 }] }]);
  expect((await one.get())[0]).toEqual(metricOf(2));
});

test('while one worker reads, the others serve the previous figures, until its claim lapses', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const stored = new Map<string, Buffer>();
  const blobs = {
    get: async (key: string) => stored.get(key),
    put: async (key: string, data: string) => void stored.set(key, Buffer.from(data)),
  };
  const read = vi.fn(async () => [metricOf(1)]);
  const scrape = async () => (await new SharedMetrics(blobs, read, 60_000).get())[0];
  await Promise.all([scrape(), scrape(), scrape()]);
  expect(read).toHaveBeenCalledOnce();

  vi.advanceTimersByTime(60_000);
  await new Promise<void>((began) => {
    read.mockImplementationOnce(() => new Promise(() => began()));
    void scrape();
  });
  read.mockResolvedValue([metricOf(2)]);
  expect(await scrape()).toEqual(metricOf(1));
  vi.advanceTimersByTime(60_000);
  expect(await scrape()).toEqual(metricOf(2));
});

test('a store that is down costs one reading a period for each worker', async () => {
  const down = () => Promise.reject(new Error('Down'));
  const read = vi.fn(async () => [metricOf(1)]);
  const metrics = new SharedMetrics({ get: down, put: down }, read, 60_000);
  await metrics.get();
  expect((await metrics.get())[0]).toEqual(metricOf(1));
  expect(read).toHaveBeenCalledOnce();
});

test('a tick is late after 15 seconds', () => {
  const { fired, late } = tickCounts;
  countTick(0, 15_000);
  countTick(0, 15_001);
  expect(tickCounts).toEqual({ fired: fired + 2, late: late + 1 });
});
