import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { droppedCounts } from '../../src/platform/dropped.js';
import { BufferedWriter, flushWrites } from '../../src/platform/storage/buffered-writer.js';

let warnings: string[];
let writers = 0;

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance'] });
  warnings = [];
  vi.spyOn(process.stderr, 'write').mockImplementation((text) => warnings.push(String(text)) > 0);
});

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

function setUp(maxSize = 100, keyLifetimeMs?: number) {
  const stored = new Map<string, string>();
  const store = { mode: 'up' as 'up' | 'down' | 'silent' | 'loses answers', puts: 0 };
  // A warning is given once in a process, so each test has its own.
  const error = new Error(`Store ${writers++} is down.`);
  async function put(key: string, data: string | Uint8Array): Promise<void> {
    store.puts++;
    if (store.mode === 'silent') await new Promise(() => undefined);
    if (store.mode !== 'down') stored.set(key, String(data));
    if (store.mode !== 'up') throw error;
  }
  let keys = 0;
  const writer = new BufferedWriter<string[]>(
    { put },
    {
      noun: 'words',
      maxSize,
      keyLifetimeMs,
      delayMs: () => 500,
      createContent: () => [],
      toBlob: (words) => ({ key: String(keys++), data: words.join('') }),
    },
  );
  return {
    store,
    error,
    writer,
    keys: () => [...stored.keys()],
    blobs: () => [...stored.values()],
    add: (word: string, group?: string) => writer.add((words) => words.push(word), { group }),
    commit: (word: string) => writer.commit((words) => words.push(word), { patienceMs: 15_000 }),
  };
}

const dropped = (count: number): string => `Warning: Dropped words that could not be stored: ${count}.\n`;

test('entries share a blob for each group, which is written after the delay, on request, or when full', async () => {
  const { writer, add, blobs } = setUp(4);
  add('a', 'one');
  add('b', 'two');
  add('c', 'one');
  writer.writeNow('two');
  await vi.advanceTimersByTimeAsync(499);
  expect(blobs()).toEqual(['b']);
  await vi.advanceTimersByTimeAsync(1);
  expect(blobs()).toEqual(['b', 'ac']);
  for (const word of 'defgh') add(word);
  await vi.advanceTimersByTimeAsync(0);
  expect(blobs()).toEqual(['b', 'ac', 'defg']);
  await flushWrites();
  expect([blobs().at(-1), warnings, vi.getTimerCount()]).toEqual(['h', [], 0]);
});

test('a retry stores nothing twice, keeps the order, and holds up no flush', async () => {
  const { store, error, add, commit, blobs } = setUp();
  store.mode = 'loses answers';
  const first = commit('a');
  await vi.advanceTimersByTimeAsync(2000);
  add('b');
  add('c');
  await flushWrites();
  store.mode = 'up';
  await vi.advanceTimersByTimeAsync(1000);
  expect([await first, blobs()]).toEqual([['a'], ['a', 'bc']]);
  expect(warnings).toEqual([`Warning: Cannot store words. ${error.message}\n`]);
});

test('an outage of an hour loses nothing, costs a retry a second, and keeps no waiter past its patience', async () => {
  const { store, error, add, commit, blobs } = setUp();
  store.mode = 'down';
  for (let run = 0; run < 50; run++) add('a', `run ${run}`);
  const outcome = commit('b').catch((thrown: unknown) => thrown);
  await vi.advanceTimersByTimeAsync(16_000);
  expect(await outcome).toBe(error);
  await vi.advanceTimersByTimeAsync(3_600_000);
  expect(store.puts).toBeLessThan(3700);
  store.mode = 'up';
  await vi.advanceTimersByTimeAsync(2000);
  expect([blobs().sort().join(''), warnings.slice(1)]).toEqual([`${'a'.repeat(50)}b`, []]);
});

test('a key that is too old is replaced', async () => {
  const { store, add, keys } = setUp(100, 15_000);
  store.mode = 'down';
  add('a');
  await vi.advanceTimersByTimeAsync(20_000);
  store.mode = 'up';
  await vi.advanceTimersByTimeAsync(1000);
  expect(keys()).toEqual(['1']);
});

test('the final flush outlasts a short outage', async () => {
  const { store, add, blobs } = setUp();
  store.mode = 'down';
  add('a');
  const flushed = flushWrites({ isFinal: true });
  await vi.advanceTimersByTimeAsync(3000);
  store.mode = 'up';
  await vi.advanceTimersByTimeAsync(1000);
  await flushed;
  expect([blobs(), warnings.slice(1)]).toEqual([['a'], []]);
});

test('a store that does not answer bounds memory too, and an abrupt exit says what is lost', async () => {
  const { store, writer, add } = setUp(2);
  const before = droppedCounts().words ?? 0;
  store.mode = 'silent';
  add('a');
  await vi.advanceTimersByTimeAsync(11_000);
  for (let count = 1; count < 100; count++) add('a');
  expect(droppedCounts().words).toBe(before + 68);
  writer.reportAtExit();
  expect(warnings[1]).toMatch(/No more words fit in memory/);
  expect([warnings.at(-1), droppedCounts().words]).toEqual([dropped(100), before + 100]);
});

test('memory is bounded while the store fails, and a burst loses nothing while it works', async () => {
  const { store, error, add, commit, blobs } = setUp(2);
  for (let count = 0; count < 100; count++) add('a');
  await flushWrites();
  expect(blobs().join('')).toBe('a'.repeat(100));
  store.mode = 'down';
  add('b');
  await flushWrites();
  for (let count = 1; count < 100; count++) add('b');
  await expect(commit('c')).rejects.toBe(error);
  store.mode = 'up';
  await vi.advanceTimersByTimeAsync(1000);
  expect(blobs().join('')).toBe('a'.repeat(100) + 'b'.repeat(32));
  expect(warnings.at(-1)).toBe(dropped(69));
});

test.each([
  ['down', 1000],
  ['silent', 10_000],
] as const)('the final flush gives up on a store that is %s within %i ms', async (mode, ms) => {
  const { store, add } = setUp();
  store.mode = mode;
  add('a');
  await vi.advanceTimersByTimeAsync(5000);
  add('b');
  const flushed = flushWrites({ isFinal: true });
  await vi.advanceTimersByTimeAsync(ms);
  await flushed;
  await flushWrites({ isFinal: true });
  await vi.advanceTimersByTimeAsync(1000);
  expect([warnings.filter((text) => text.includes('Dropped')), vi.getTimerCount()]).toEqual([[dropped(2)], 0]);
});
