import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, type AutomationOptions } from 'tenuto/client';
import { describe, expect, test } from 'vitest';
import { deployProject } from '../../../src/project/deploy/deploy-project.js';
import { historiesOf, stateNamesOf } from '../../support/histories.js';
import { eventually, IS_LONG_RUN, PATIENT, tempProject, tenuto, testBackend, uniqueName } from '../../support/index.js';
import { useStrictServer } from '../../support/strict-server.js';
import { webReceiver } from '../../support/web-receiver.js';
import { ID, startWorker } from '../events/support.js';

await useStrictServer();
Object.assign(process.env, { TENUTO_BLOCKS_KEY: 'the key of these tests', TENUTO_UI_URL: 'http://ui.invalid' });
const worker = await startWorker();
const client = await connect();
const { automations } = client;

type Counts = Awaited<ReturnType<typeof automations.inspect>>['counts'];

const emit = (event: string, resource = 'thing', payload = {}) =>
  client.events.emit({ event, resource: { [ID]: resource }, payload });

const start = (flowName: string, workflowId: string) =>
  client.temporal.workflow.start(flowName, { workflowId, taskQueue: 'tenuto', args: [{}] });

const until = (name: string, holds: (counts: Counts) => boolean) =>
  eventually(async () => [await automations.inspect(name)].find(({ counts }) => holds(counts)), PATIENT);

const create = (name: string, trigger: AutomationOptions['trigger'], ...actions: AutomationOptions['actions']) =>
  automations.create({ name, trigger, actions });

describe.concurrent('a standalone automation', () => {
  test('from a file tells of a failed run, honours Retry-After, and shows its address nowhere', async () => {
    const slack = await webReceiver([429, { 'retry-after': '2' }]);
    const broken = await webReceiver([404, {}, 'Cannot POST /hooks/s3cret-path']);
    await client.blocks.save('slack-webhook/alerts', { value: slack.url });
    await client.blocks.save('webhook/broken', { url: broken.url });
    const yaml = [
      'name: failures',
      'trigger: { match: { prefect.state-type: [FAILED, CRASHED], prefect.resource.id: prefect.flow-run.told } }',
      'actions:',
      '  - { type: call-webhook, block: webhook/broken }',
      '  - { type: send-notification, block: slack-webhook/alerts }',
      '  - { type: pause-work-pool, work_pool: absent }',
    ];
    const file = join(tempProject({ 'a.yaml': yaml.join('\n') }), 'a.yaml');
    const created = await tenuto(['automation', 'create', '--file', file]);
    expect(created).toMatchObject({ stdout: 'created failures\n', stderr: expect.stringMatching(/Warning.*"absent"/) });
    await start('troubled', 'told');
    const { firings } = await until('failures', ({ done, failed }) => done === 1 && failed === 2);

    const [refused, taken] = slack.requests;
    expect(taken!.at - refused!.at).toBeGreaterThanOrEqual(2000);
    expect(taken!.body).toBe(refused!.body);
    expect(taken!.headers['tenuto-firing-id']).toBe(firings[0]!.id);
    expect(JSON.parse(taken!.body).text).toMatch(/troubled\/.*: Failed[^]*gave up\nhttp:\/\/ui.invalid\/.*\/told\n/);
    const { stdout } = await tenuto(['automation', 'inspect', 'failures']);
    expect(stdout).toMatch(/call-webhook webhook\/broken: failed\n.*answered 404/);
    await worker.waitFor('answered 404');
    const events = (await historiesOf('tenuto-automation:failures/automation')).flat();
    const payloads = events.flatMap((event) => [
      ...(event.activityTaskScheduledEventAttributes?.input?.payloads ?? []),
      ...(event.activityTaskCompletedEventAttributes?.result?.payloads ?? []),
    ]);
    const history = payloads.map(({ data }) => Buffer.from(data!).toString()).join();
    expect(history).toContain('answered 404');
    expect(history + stdout + worker.stdout + worker.stderr).not.toContain('s3cret');
  });

  test('pauses and resumes a deployment, a pool, a queue and an automation', async () => {
    await client.workPools.create('pool');
    await client.deployments.apply({ flowName: 'echo', name: 'held' });
    const actions = (verb: 'pause' | 'resume'): AutomationOptions['actions'] => [
      { type: `${verb}-deployment`, source: 'inferred' },
      { type: `${verb}-work-pool`, workPool: 'pool' },
      { type: `${verb}-work-queue`, workQueue: 'pool/default' },
      { type: `${verb}-automation`, automation: 'hold' },
    ];
    await Promise.all([
      create('hold', { expect: 'hold' }, ...actions('pause')),
      create('release', { expect: 'release' }, ...actions('resume')),
    ]);
    for (const name of ['hold', 'release']) {
      await emit(name, 'prefect.deployment.echo/held');
      await until(name, ({ done }) => done === 4);
      const pool = await client.workPools.inspect('pool');
      const targets = [
        await client.deployments.inspect('echo/held'),
        pool,
        ...pool.queues,
        await automations.inspect('hold'),
      ];
      expect(targets.map(({ paused }) => paused)).toEqual(Array(4).fill(name === 'hold'));
    }
  });

  test('resumes, suspends and cancels the run that an event is about', async () => {
    const on = (state: string, run: string) => ({ expect: `prefect.flow-run.${state}`, match: { [ID]: `*.${run}` } });
    await Promise.all([
      create('resumer', on('Paused', 'resumed'), { type: 'resume-flow-run' }),
      create('suspender', { expect: 'suspend' }, { type: 'suspend-flow-run', flowRun: 'stopped' }),
      create('canceller', on('Suspended', 'stopped'), { type: 'cancel-flow-run' }),
    ]);
    await Promise.all([start('hesitant', 'resumed'), start('endless', 'stopped')]);
    await emit('suspend');
    expect((await client.flowRuns.get('resumed').wait()).name).toBe('Completed');
    expect((await client.flowRuns.get('stopped').wait()).name).toBe('Cancelled');
    expect(await stateNamesOf('stopped')).toContain('Suspended');
  });

  test('retries a run that always fails ten times', async () => {
    const trigger = { expect: 'prefect.flow-run.Failed', match: { [ID]: 'prefect.flow-run.doomed' } };
    await create('retrier', trigger, { type: 'retry-flow-run' });
    await start('doomed', 'doomed');
    const { counts } = await until('retrier', ({ done, failed, stopped }) => done + failed + stopped === 11);
    expect(counts).toMatchObject({ done: 10, stopped: 1 });
  });

  test('gives a run all the events that it collected', async () => {
    await client.deployments.apply({ flowName: 'echo', name: 'batch' });
    const parameters = { ns: '{{ events | map(attribute="payload.n") | list }}', of: `{{ labels['${ID}'] }}` };
    const trigger = { expect: 'item', forEach: ID, collect: { maxEvents: 3, quietSeconds: 1 } };
    await create('batcher', trigger, { type: 'run-deployment', deployment: 'echo/batch', parameters });
    await Promise.all([1, 2, 3, 4, 5].map((n) => emit('item', n === 5 ? 'b' : 'a', { n })));
    const results = await eventually(async () => {
      const ids = (await automations.inspect('batcher')).firings.flatMap(({ flowRunId }) => flowRunId ?? []);
      const all = await Promise.all(ids.map((id) => client.flowRuns.get<{ ns: number[]; of: string }>(id).result()));
      return all.flatMap(({ ns }) => ns).length >= 5 && all;
    });
    expect(results.flatMap(({ ns, of }) => ns.map((n) => of + n)).sort()).toEqual(['a1', 'a2', 'a3', 'a4', 'b5']);
  });

  test('keeps a message through the end of its workflow, until its block is saved', async () => {
    const { url, requests } = await webReceiver();
    await create('patient', { expect: 'late' }, { type: 'call-webhook', block: 'webhook/late' });
    await emit('late');
    await eventually(async () => (await automations.inspect('patient')).firings[0]?.error?.includes('no block'));
    await client.temporal.workflow.getHandle('tenuto-automation:patient/automation').terminate();
    await client.blocks.save('webhook/late', { url });
    await until('patient', ({ done }) => done === 1);
    expect(JSON.parse(requests[0]!.body)).toMatchObject({ automation: 'patient', events: [{ event: 'late' }] });
  });

  test("is deployed and pruned with a project's file, and replaced only with overwrite", async () => {
    const file = join(tempProject(), 'tenuto.yaml');
    const project = uniqueName('project');
    async function deploy(...names: string[]) {
      const entries = names.map((name) => `  - { name: ${name}, trigger: { expect: x }, actions: [type: do-nothing] }`);
      writeFileSync(file, [`name: ${project}`, 'automations:', ...entries].join('\n'));
      const tools = { openBackend: testBackend, inspectFlow: expect.unreachable, log: expect.unreachable };
      return deployProject({ file, names: [], prune: true, overrides: {} }, tools as never);
    }
    expect((await deploy('kept', 'dropped')).automations.map(({ outcome }) => outcome)).toEqual(['created', 'created']);
    expect(await deploy('kept')).toMatchObject({
      automations: [{ name: 'kept', outcome: 'unchanged' }],
      prunedAutomations: ['dropped'],
    });
    const other = { name: 'kept', trigger: { expect: 'y' }, actions: [{ type: 'do-nothing' }] } as const;
    await expect(automations.create(other)).rejects.toThrow(/exists.*overwrite/);
    expect(await automations.create(other, { overwrite: true })).toEqual({ id: 'kept', outcome: 'updated' });
    await automations.delete('kept');
    for (const name of ['kept', 'dropped']) await expect(automations.inspect(name)).rejects.toThrow(/no automation/);
  });
});

test.runIf(IS_LONG_RUN)('every message arrives through rollovers and the death of a worker', async () => {
  const { url, requests } = await webReceiver();
  await client.blocks.save('webhook/many', { url });
  await create('many', { expect: 'many' }, { type: 'call-webhook', block: 'webhook/many' });
  await Promise.all(Array.from({ length: 300 }, (_, n) => emit('many', 'thing', { n })));
  await eventually(() => requests.length >= 20);
  await worker.kill();
  await startWorker();
  await until('many', ({ done }) => done === 300);
  const messages = requests.map(
    ({ headers, body }) => `${JSON.parse(body).events[0].payload.n} ${headers['idempotency-key']}`,
  );
  expect(new Set(messages).size).toBe(300);
  expect((await historiesOf('tenuto-automation:many/automation')).length).toBeGreaterThan(1);
});
