import { join } from 'node:path';
import type { TenutoEvent } from 'tenuto';
import { describe, expect, test } from 'vitest';
import { ROUTES } from '../../../src/features/events/routes.js';
import { entityClient } from '../../../src/platform/entities/entity.js';
import { readRoutes } from '../../../src/features/events/node/read-routes.js';
import {
  eventually,
  fixture,
  runScript,
  tempProject,
  tenuto,
  tenutoJson,
  testBackend,
  uniqueName,
  IS_LONG_RUN,
} from '../../support/index.js';
import { webReceiver } from '../../support/web-receiver.js';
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

test.runIf(IS_LONG_RUN)(
  'a script and `tenuto run` stay for the messages of their runs, and warn of what waits',
  async () => {
    const env = { TEMPORAL_NAMESPACE: uniqueName('alone'), TENUTO_BLOCKS_KEY: 'the key of this test' };
    const slack = await webReceiver([503], [200], [200], [200], [404], [429, { 'retry-after': '3600' }]);
    const cwd = tempProject({
      'flows.mts': `import { flow } from 'tenuto';
      export const fine = flow('fine', async () => 1);
      export const broken = flow('broken', async () => { throw new Error('gave up'); });`,
      'fails.mts': "import { broken } from './flows.mjs'; await broken();",
      'starts.mts': "import { broken } from './flows.mjs'; await (await broken.start()).result();",
      'completes.mts': "import { fine } from './flows.mjs'; await fine();",
      'block.yaml': `url: ${slack.url}`,
      'a.yaml': `name: ends
trigger: { expect: [prefect.flow-run.Failed, prefect.flow-run.Completed] }
actions: [{ type: send-notification, block: slack-webhook/a }]`,
    });
    const options = { cwd, env };
    await tenuto(['block', 'set', 'slack-webhook/a', '--file', 'block.yaml'], options);
    expect(await tenuto(['automation', 'create', '--file', 'a.yaml'], options)).toMatchObject({ code: 0, stderr: '' });
    const script = (name: string) => () => runScript(join(cwd, name), [], options);
    const command = (name: string) => () => tenuto(['run', `flows.mts:${name}`], options);
    const steps = [
      [script('fails.mts'), 1, 2, /^(?![^]*Warning)/],
      [script('completes.mts'), 0, 3, /^(?![^]*Warning)/],
      [command('fine'), 0, 4, /^(?![^]*Warning)/],
      [script('starts.mts'), 1, 5, /automation "ends" failed: .*404/],
      [command('broken'), 1, 6, /automation "ends" is NOT done.*429[^]*tenuto worker start/],
    ] as const;
    for (const [run, code, requests, warning] of steps) {
      expect(await run()).toMatchObject({ code, stderr: expect.stringMatching(warning) });
      expect(slack.requests).toHaveLength(requests);
    }
    expect(slack.requests[1]!.body).toContain('gave up');
  },
  360_000,
);
