import { expect, test, vi } from 'vitest';
import { limiterOf } from '../../../src/features/limits/node/limiter.js';
import { FolderStore } from '../../../src/platform/storage/folder-store.js';
import {
  failedRead,
  largeHookInput,
  largeInput,
  largeResult,
  limited,
  ran,
  unavailable,
} from '../../fixtures/faults/outages.js';
import { fixture, testBackend } from '../../support/index.js';

process.env.TENUTO_LOG_LEVEL = 'silent';
const backend = await testBackend();
const { blobs } = backend;
// The first write replaces `put`.
await blobs.put('test/first', '');
const { get, put } = blobs;
/** A store under a plain file, where every request fails. */
const broken = new FolderStore(fixture('faults/outages.ts'));

/** How many more requests fail, for the blobs that hold each text. Each is as many as Temporal would try. */
const failures = { put: { 'result   ': 6 }, get: { 'input   ': 6, 'hook   ': 5 } };

function fails(left: Record<string, number>, content: Uint8Array | Uint8Array[] | string = ''): boolean {
  const bytes = Array.isArray(content) ? Buffer.concat(content) : Buffer.from(content);
  const text = Object.keys(left).find((each) => left[each] > 0 && bytes.includes(each));
  if (text) left[text]--;
  return text !== undefined;
}

blobs.put = (key, data, options) => (fails(failures.put, data) ? broken.put(key, data) : put(key, data, options));
blobs.get = async (key) => (fails(failures.get, await get(key)) ? broken.get(key) : get(key));

const timesOf = (name: string): number => ran.filter((each) => each === name).length;

test.concurrent('a large result waits for the store, and its task runs once', async () => {
  expect(await largeResult()).toBe(100_000);
  expect([timesOf('produce'), failures.put['result   ']]).toEqual([1, 0]);
});

test.concurrent('a task whose input cannot be read waits, and is not Crashed', async () => {
  expect(await largeInput()).toBe(100_000);
  expect([timesOf('consume'), failures.get['input   ']]).toEqual([1, 0]);
});

test.concurrent('so does a hook', async () => {
  await largeHookInput();
  expect([timesOf('hook'), failures.get['hook   ']]).toEqual([1, 0]);
});

test.concurrent("a failed read in a task's body is that task's failure", async () => {
  await expect(failedRead()).rejects.toThrow('Cannot read its/own');
});

test.concurrent('concurrency() in a task asks again after an outage, and never repeats its function', async () => {
  const reading = vi.spyOn(limiterOf(backend), 'summary').mockRejectedValueOnce(unavailable('in the request'));
  await expect(limited()).rejects.toThrow('in the function');
  expect([timesOf('guarded'), reading.mock.calls.length]).toEqual([1, 2]);
});
