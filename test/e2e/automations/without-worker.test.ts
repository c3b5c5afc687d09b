import type { TenutoEvent } from 'tenuto';
import { describe, expect, test } from 'vitest';
import { ROUTES } from '../../../src/features/events/routes.js';
import { entityClient } from '../../../src/platform/entities/entity.js';
import { readRoutes } from '../../../src/features/events/node/read-routes.js';
import {
  eventually,
  fixture,
  tempProject,
  tenuto,
  tenutoJson,
  testBackend,
  uniqueName,
  IS_LONG_RUN,
} from '../../support/index.js';
import { useEvents } from '../events/support.js';

const { client, deploy, emit } = await useEvents();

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

  test("a pool's run is announced as Scheduled, with its pool, queue and trigger", async () => {
    await client.workPools.create('lake');
    const { id } = await deploy(
      { name: 'tap', expect: 'splash', jobVariables: { env: { A: '1' } } },
      { workPoolName: 'lake', entrypoint: 'flows.ts:echo' },
    );
    await emit('splash');
    const { related } = await eventually(
      async () => (await client.events.list({ event: 'prefect.flow-run.Scheduled' }))[0],
    );
    expect(related.map((resource) => resource['prefect.resource.id'])).toEqual([
      'prefect.flow.echo',
      `prefect.deployment.${id}`,
      'prefect.work-queue.lake/default',
      'prefect.work-pool.lake',
      `prefect.automation.${id}/tap`,
    ]);
  });

  test('routes outlast a rollover, and may be larger than a memo', async () => {
    const backend = await testBackend();
    const routes = entityClient(backend, ROUTES);
    const filters = [{ events: Array.from({ length: 7000 }, (_, n) => `event.${n}`), match: {}, matchRelated: [] }];
    await routes.call('replace', { deployment: 'f/big', routes: [{ deployment: 'f/big', name: 'big', filters }] });
    const handle = client.temporal.workflow.getHandle('tenuto-event-routes');
    const { runId } = await handle.describe();
    await Promise.all(Array.from({ length: 1001 }, () => routes.send('replace', { deployment: 'f/none', routes: [] })));
    await eventually(async () => (await handle.describe()).runId !== runId);
    expect((await readRoutes(backend)).map((route) => route.filters[0]!.events.length)).toContain(7000);
  });
});

test.runIf(IS_LONG_RUN)(
  '`deploy --trigger` overrides the project, and `event emit` serves the trigger until its run is started',
  async () => {
    const env = { TEMPORAL_NAMESPACE: uniqueName('quiet') };
    const cwd = tempProject({
      'door.ts': "import { flow } from 'tenuto'; export const door = flow('door', async () => 1);",
      'tenuto.yaml': 'deployments: [{ name: bell, entrypoint: "door.ts:door", triggers: [{ expect: [ring] }] }]',
    });
    const deployed = await tenuto(['deploy', '--all', '--trigger', '{"expect": ["knock"], "schedule_after": "PT1H"}'], {
      cwd,
      env,
    });
    expect(deployed, deployed.stderr).toMatchObject({ code: 0 });
    for (const name of ['ring', 'knock']) await tenuto(['event', 'emit', name, '--resource-id', 'door'], { env });
    // Listing events serves nothing, so it was the command that started the run.
    const events = await tenutoJson<TenutoEvent[]>(['event', 'ls', '-e', '!prefect.automation.*'], { env });
    expect(events.map(({ event }) => event)).toEqual(['prefect.flow-run.Scheduled', 'knock', 'ring']);
  },
);
