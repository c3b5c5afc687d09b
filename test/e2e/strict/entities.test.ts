import { afterAll, describe, expect, test } from 'vitest';
import { ROUTES } from '../../../src/features/events/routes.js';
import { entityClient } from '../../../src/platform/entities/entity.js';
import { registryClient } from '../../../src/platform/entities/registry.js';
import { serveSystemQueue } from '../../../worker/system/system-worker.js';
import { testBackend } from '../../support/index.js';
import { useStrictServer } from '../../support/strict-server.js';

await useStrictServer();
const backend = await testBackend();
const worker = await serveSystemQueue(backend);
afterAll(() => worker.stop());

describe.concurrent('no limit of the server ends an entity', () => {
  test.each([
    ['latin', 'x'.repeat(42_000)],
    ['cjk', '漢'.repeat(15_000)],
  ])('a large %s value leaves the others', async (name, value) => {
    const registry = registryClient<string>(backend, name);
    await registry.set('a', 'small');
    await registry.set('b', value);
    expect((await registry.list()).map((entry) => entry.value)).toEqual(['small', value]);
  });

  test('a summary that does not fit is read by a query', async () => {
    const entity = entityClient(backend, ROUTES, 'large');
    const routes = Array.from({ length: 500 }, (_, n) => ({ deployment: 'f/d', name: `${n}`.repeat(40), filters: [] }));
    await entity.call('replace', { deployment: 'f/d', routes });
    expect((await entity.summary())?.routes).toEqual(routes);
  });

  test('long keys that differ only at the end are two entities', async () => {
    const [one, two] = ['1', '2'].map((end) => registryClient<number>(backend, '鍵'.repeat(200) + end));
    await Promise.all([one!.set('a', 1), two!.set('a', 2)]);
    expect([(await one!.get('a'))?.value, (await two!.get('a'))?.value]).toEqual([1, 2]);
  });
});
