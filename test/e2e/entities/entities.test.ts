import { describe, expect, test } from 'vitest';
import { entityClient } from '../../../src/platform/entities/entity.js';
import { registryClient } from '../../../src/platform/entities/registry.js';
import { UsageError } from '../../../src/util/errors.js';
import { entityType } from '../../../src/core/entities/entity-type.js';
import { REGISTRY } from '../../../src/core/entities/registry-entity.js';
import { openBackend } from '../../../worker/backend.js';
import { findWorker } from '../../../src/platform/connection/live-pollers.js';
import { eventually, fixture, startInternalScript, testBackend, usePrivateNamespace } from '../../support/index.js';

await usePrivateNamespace();
const backend = await testBackend();
const workerless = { ...backend, withSystemWorker: () => Promise.reject(new Error('A worker was asked for.')) };
const runOf = async (name: string) => backend.temporal.workflow.getHandle(`tenuto-registry:${name}`).describe();

describe('with no worker', () => {
  test('what was never written is read without one', async () => {
    expect(await registryClient(workerless, 'never').get('a')).toBeUndefined();
    expect(await registryClient(workerless, 'never').delete('a')).toBe(false);
    expect(await entityClient(workerless, REGISTRY, 'never').read('list', '')).toBeUndefined();
  });

  test('a script serves the queue itself, exits, and leaves no worker behind', async () => {
    await entityClient(workerless, REGISTRY, 'script').send('set', { key: 'sent', value: 0 });
    expect(await startInternalScript(fixture('entities/write.ts'), ['script']).exited).toMatchObject({
      code: 0,
      stdout: '2\n',
    });
    await eventually(async () => !(await findWorker(backend, 'tenuto-system')));
    const entries = await registryClient(workerless, 'script').list();
    expect(entries.map(({ key }) => key)).toEqual(['from-script', 'sent']);
  });

  test('a killed worker is not waited for, and its entities go on', async () => {
    const worker = startInternalScript(fixture('entities/serve.ts'));
    await worker.waitFor('serving');
    await eventually(() => findWorker(backend, 'tenuto-system'));
    const own = await openBackend();
    await registryClient(own, 'killed').set('a', 1);
    await worker.kill();
    expect(await registryClient(own, 'killed').set('a', 2)).toMatchObject({ value: 2, revision: 2 });
    await own.close();
    expect(await findWorker(backend, 'tenuto-system')).toBeUndefined();
  });
});

describe.concurrent('an entity', () => {
  test('compares and sets, under any key', async () => {
    const registry = registryClient<number>(backend, 'compare');
    const first = await registry.set('__proto__', 1, { ifRevision: 0 });
    expect(await registry.set('__proto__', 2, { ifRevision: 0 })).toBeUndefined();
    expect(await registry.delete('__proto__', { ifRevision: first!.revision + 1 })).toBe(false);
    await Promise.all([1, 2, 3, 4, 5].map(() => registry.update('__proto__', (old) => old! + 1)));
    expect(await registry.get('__proto__')).toMatchObject({ value: 6, created: first!.created });
    expect(await registry.delete('__proto__')).toBe(true);
    expect(await registry.list()).toEqual([]);
  });

  test('holds more than its summary can', async () => {
    const registry = registryClient<string>(backend, 'large');
    await registry.set('b/large', 'x'.repeat(3_000_000));
    await registry.set('a', 'small');
    expect((await registry.get('b/large'))?.value).toHaveLength(3_000_000);
    expect((await registry.list('b/')).map(({ key }) => key)).toEqual(['b/large']);
  });

  test('gives errors their own class, and goes on after them', async () => {
    const newer = entityType<{ operations: { novel(input: null): void }; reads: { novel(input: null): void } }>(
      'tenuto-registry',
    );
    const entity = entityClient(backend, newer, 'errors');
    await entity.send('novel', null);
    await expect(entity.call('novel', null)).rejects.toThrow(UsageError);
    await expect(entity.read('novel', null)).rejects.toThrow(UsageError);
    expect(await registryClient(backend, 'errors').set('a', 1)).toMatchObject({ revision: 1 });
  });

  test('goes on after it was terminated, and starts afresh after it was deleted', async () => {
    const entity = entityClient(backend, REGISTRY, 'terminated');
    const terminate = () => backend.temporal.workflow.getHandle('tenuto-registry:terminated').terminate();
    await entity.call('set', { key: 'a', value: 1 });
    await terminate();
    expect(await entity.call('set', { key: 'b', value: 1 })).toMatchObject({ revision: 2 });
    await entity.delete();
    expect(await entity.exists()).toBe(false);
    await entity.send('set', { key: 'c', value: 1 });
    expect(await entity.read('list', '')).toMatchObject([{ key: 'c' }]);
  });

  test('applies every signal and update once as it rolls over', async () => {
    const entity = entityClient(backend, REGISTRY, 'rolling');
    await entity.call('set', { key: 'first', value: 0 });
    const { runId } = await runOf('rolling');
    let writes = 1;
    async function write(how: 'call' | 'send', lane: number): Promise<void> {
      for (let round = 0; round < 70; round++, writes++) await entity[how]('set', { key: `${lane}`, value: round });
    }
    await Promise.all((['call', 'send', 'call', 'send', 'send', 'send', 'send', 'send'] as const).map(write));
    expect(await entity.call('set', { key: 'last', value: 0 })).toMatchObject({ revision: writes + 1 });
    expect((await runOf('rolling')).runId).not.toBe(runId);
    const entries = await registryClient(workerless, 'rolling').list();
    expect(entries.map(({ value }) => value)).toEqual([...Array<number>(8).fill(69), 0, 0]);
  });
});
