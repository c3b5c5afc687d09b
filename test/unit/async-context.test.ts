import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { task } from '../../index.js';
import { withEmptyContext } from '../../src/platform/async-context.js';
import { BufferedWriter } from '../../src/platform/storage/buffered-writer.js';

const tenant = new AsyncLocalStorage<string>();

test('an empty context has no store, now or later, and leaves the caller its own', async () => {
  const count = new AsyncLocalStorage<number>();
  const read = () => [tenant.getStore(), count.getStore()];
  async function inRequest() {
    withEmptyContext(() => tenant.enterWith('entered'));
    return [withEmptyContext(read), await withEmptyContext(() => nextTurn().then(read)), read()];
  }
  expect(await tenant.run('acme', () => count.run(7, inRequest))).toEqual([
    [undefined, undefined],
    [undefined, undefined],
    ['acme', 7],
  ]);
});

test("a task that waits for another caller's future runs in its own caller's context", async () => {
  const slow = task('slow', () => nextTurn([1]));
  const read = task('read', (_: unknown) => tenant.getStore());
  const shared = tenant.run('acme', () => slow.submit());
  const submitted = tenant.run('globex', () => read.submit(shared));
  const mapped = tenant.run('initech', () => read.map(shared));
  expect([await submitted, await mapped]).toEqual(['globex', ['initech']]);
});

test("a shared writer stores in no caller's context", async () => {
  const seen: unknown[] = [];
  const blobs = { put: async () => void seen.push(tenant.getStore()) };
  const toBlob = () => ({ key: 'key', data: '' });
  const writer = new BufferedWriter(blobs, { noun: 'lines', maxSize: 10, createContent: () => [], toBlob });
  await tenant.run('acme', () => writer.commit(() => undefined));
  expect(seen).toEqual([undefined]);
});
