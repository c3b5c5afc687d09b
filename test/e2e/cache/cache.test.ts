import { flow, FLOW_PARAMETERS, INPUTS, NO_CACHE, RUN_ID, SerializationError, task } from 'tenuto';
import { describe, expect, test } from 'vitest';
import { listCacheEntries } from '../../../src/features/cache/node/cache-store.js';
import { note, noted } from '../../fixtures/engine/probes.js';
import {
  eventually,
  startProcess,
  tempProject,
  tenuto,
  tenutoJson,
  testBackend,
  usePrivateNamespace,
} from '../../support/index.js';

await usePrivateNamespace();

/** Gives how often its body has run, so a repeated number is a hit. */
const counter = (name: string, options = {}) =>
  task({ cachePolicy: INPUTS, ...options, name }, (_value?: unknown, _client?: unknown) => note(name));

const plain = counter('plain');
const twin = counter('twin');
const perRun = counter('per-run', { cachePolicy: [INPUTS, RUN_ID] });
const perParameters = counter('per-parameters', { cachePolicy: FLOW_PARAMETERS });
const mapped = counter('mapped');
const failing = task({ name: 'failing', cachePolicy: INPUTS }, () => {
  if (note('failing') === 1) throw new Error('first');
  return noted('failing').length;
});

const cached = flow('cached', async () => {
  const { name, data } = await plain.submit('in a flow').wait();
  return [name, data];
});
const scoped = flow('scoped', async (_: { day: string }) => [
  await perRun(),
  await perRun(),
  await perParameters(Math.random()),
]);
const mapsCached = flow('maps-cached', async ({ length }: { length: number }) => {
  const states = await mapped.map(Array.from({ length }, (_, index) => index)).wait();
  return states.filter(({ name }) => name === 'Cached').length;
});

describe('the cache', () => {
  test('answers a later run, in state Cached', async () => {
    expect([await cached(), await cached()]).toEqual([
      ['Completed', 1],
      ['Cached', 1],
    ]);
  });

  test('is scoped by RUN_ID and FLOW_PARAMETERS', async () => {
    expect([await scoped({ day: 'a' }), await scoped({ day: 'a' }), await scoped({ day: 'b' })]).toEqual([
      [1, 1, 1],
      [2, 2, 1],
      [3, 3, 2],
    ]);
  });

  test('holds each item of a batch', async () => {
    expect([await mapsCached({ length: 150 }), await mapsCached({ length: 200 })]).toEqual([0, 150]);
    expect(noted('mapped')).toHaveLength(200);
  });

  test('ignores key order, and nothing else', async () => {
    const keyed = counter('keyed');
    expect(await keyed({ a: 1, b: { c: 2, d: 3 } })).toBe(await keyed({ b: { d: 3, c: 2 }, a: 1 }));
    const unlike = [
      1,
      '1',
      1n,
      new Date(0),
      new Date(0).toISOString(),
      null,
      undefined,
      [1],
      new Set([1]),
      { a: undefined },
      {},
    ];
    const counts = [];
    for (const value of unlike) counts.push(await keyed(value));
    expect(new Set(counts).size).toBe(unlike.length);
  });

  test('is not shared between tasks or versions', async () => {
    await plain('shared');
    await twin('shared');
    await twin.with({ version: '2' })('shared');
    expect(noted('twin')).toHaveLength(2);
  });

  test('refuses an input that cannot be hashed, unless it is left out', async () => {
    await expect(plain(1, () => 1)).rejects.toThrow(SerializationError);
    for (const [index, without] of [INPUTS.without('_client'), INPUTS.without(1)].entries()) {
      const lean = counter(`lean-${index}`, { cachePolicy: without });
      expect([await lean(1, () => 1), await lean(1, () => 2), await lean(2)]).toEqual([1, 1, 2]);
    }
    const byKey = counter('by-key', { cachePolicy: INPUTS.without('debug') });
    expect([await byKey({ id: 1, debug: true }), await byKey({ id: 1 })]).toEqual([1, 1]);
  });

  test('gives one key whether an argument that is left out is passed or omitted', async () => {
    for (const [index, without] of [INPUTS.without('_client'), INPUTS.without(1)].entries()) {
      const lean = counter(`omitted-${index}`, { cachePolicy: without });
      expect([await lean(1), await lean(1, true), await lean(), await lean(undefined, true)]).toEqual([1, 1, 2, 2]);
      // This writes the key of 0.1.0, which has null in the argument's place.
      await lean.with({ cachePolicy: INPUTS })('stored', null);
      expect([await lean('stored', true), await lean(null)]).toEqual([3, 4]);
    }
  });

  test('gives one key whether an object of keys that are left out is passed or omitted', async () => {
    let runs = 0;
    const next = () => ++runs;
    const bodies = [
      (_id, _options?) => next(),
      (_id, { debug: _debug } = {}) => next(),
      (_id, _options = { debug: false }) => next(),
      (_id, _options = { limit: 5 }) => next(),
    ];
    const isShared = [];
    for (const [index, body] of bodies.entries()) {
      const lean = task({ name: `options-${index}`, cachePolicy: INPUTS.without('debug') }, body);
      isShared.push((await lean(1)) === (await lean(1, { debug: true })));
      const before = runs;
      expect(await lean(1, { limit: 1 })).toBe(before + 1);
    }
    expect(isShared).toEqual([true, true, true, false]);
  });

  test('follows cacheKeyFn, NO_CACHE, refresh and expiry', async () => {
    const custom = counter('custom', { cachePolicy: undefined, cacheKeyFn: ({ args }) => args[0]?.toLowerCase() });
    expect([await custom('a'), await custom('A'), await custom(), await custom()]).toEqual([1, 1, 2, 3]);
    expect([await custom.with({ cachePolicy: NO_CACHE })('a'), await custom('a')]).toEqual([4, 1]);
    expect([await custom.with({ refreshCache: true })('a'), await custom('a')]).toEqual([5, 5]);
    process.env.TENUTO_REFRESH_CACHE = 'true';
    expect([await custom('a'), await custom.with({ refreshCache: false })('a')]).toEqual([6, 6]);
    delete process.env.TENUTO_REFRESH_CACHE;
    const brief = counter('brief', { cacheExpirationSeconds: 0.2 });
    expect(await eventually(async () => (await brief()) > 1)).toBe(true);
  });

  test('keeps no failure', async () => {
    await expect(failing()).rejects.toThrow('first');
    expect([await failing(), await failing()]).toEqual([2, 2]);
  });

  test('takes a torn or altered entry for a miss', async () => {
    const { blobs } = await testBackend();
    const fragile = counter('fragile');
    const damages = [(text) => text.slice(0, -5), (text) => text.replace(/"data":\d/, '"data":9'), () => ''];
    await fragile();
    for (const [index, damage] of damages.entries()) {
      for await (const { blob } of listCacheEntries(blobs, 'fragile'))
        await blobs.put(blob.key, damage(String(await blobs.get(blob.key))));
      expect(await fragile()).toBe(index + 2);
    }
  });

  test('misses under TASK_SOURCE when the body has changed', async () => {
    const script = (word: string) => `import { task, TASK_SOURCE } from 'tenuto';
      const state = await task({ name: 'edited', cachePolicy: TASK_SOURCE }, () => '${word}').submit().wait();
      console.log(state.name, state.result());`;
    const cwd = tempProject({ 'a.js': script('old'), 'b.js': script('new') });
    const outputs = [];
    for (const file of ['a.js', 'a.js', 'b.js'])
      outputs.push((await startProcess(process.execPath, [file], { cwd }).exited).stdout.trim());
    expect(outputs).toEqual(['Completed old', 'Cached old', 'Completed new']);
  });

  test('is listed and cleared by the command', async () => {
    const listed = counter('listed');
    await listed.map([1, 2]);
    expect(await tenutoJson(['cache', 'ls', '--task', 'listed'])).toMatchObject([
      { task: 'listed', expires: null },
      { task: 'listed' },
    ]);
    expect((await tenuto(['cache', 'clear', '--task', 'listed'])).stdout).toBe('Cleared 2 cache entries.\n');
    expect([await listed(1), (await cached())[0]]).toEqual([3, 'Cached']);
  });
});
