import { describe, expect, test } from 'vitest';
import { ROUTES } from '../../../dist/src/automations/entities.js';
import { entityClient } from '../../../dist/src/client/entity.js';
import { readRoutes } from '../../../dist/src/client/events/route-cache.js';
import { stopSystemWorker } from '../../../dist/worker/system-worker.js';
import { eventually, fixture, tenuto, testBackend } from '../../support/index.js';
import { useEvents } from './support.js';

const { client, deploy } = await useEvents();

describe.concurrent('with no worker', () => {
  test('loading and drawing a flow emit nothing', async () => {
    const drawn = await tenuto([
      'flow',
      'visualize',
      `${fixture('events/emits-on-load.ts')}:speaker`,
      '--format',
      'mermaid',
    ]);
    expect(drawn).toMatchObject({ code: 0 });
    expect(await client.events.list({ event: ['loaded', 'drawn'] })).toEqual([]);
  });

  test('job variables need a work pool', async () => {
    await expect(deploy({ jobVariables: { env: { A: '1' } } })).rejects.toThrow(/triggers.0.jobVariables: .*work pool/);
  });

  test('routes outlast a rollover, and may be larger than a payload', async () => {
    const backend = await testBackend();
    const routes = entityClient(backend, ROUTES);
    const filters = [{ events: ['x'.repeat(70_000)], match: {}, matchRelated: [] }];
    await routes.call('replace', { deployment: 'f/big', routes: [{ deployment: 'f/big', name: 'big', filters }] });
    const handle = client.temporal.workflow.getHandle('tenuto-event-routes');
    const { runId } = await handle.describe();
    await Promise.all(Array.from({ length: 1001 }, () => routes.send('replace', { deployment: 'f/none', routes: [] })));
    await eventually(async () => (await handle.describe()).runId !== runId);
    expect(await readRoutes(backend)).toMatchObject([{ name: 'big', filters }]);
  });
});

test('`event emit` serves the trigger until its run is started', async () => {
  const { id } = await deploy({ expect: 'knock' });
  await stopSystemWorker(await testBackend());
  expect(await tenuto(['event', 'emit', 'knock', '--resource-id', 'door'])).toMatchObject({ code: 0 });
  await eventually(async () => (await client.flowRuns.list({ deployment: id })).length === 1);
});
