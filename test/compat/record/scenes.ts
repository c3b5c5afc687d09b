import assert from 'node:assert/strict';
import { setTimeout as delay } from 'node:timers/promises';
import { cancelFlowRun, type FlowRun, resumeFlowRun } from 'tenuto';
import type { TenutoClient } from 'tenuto/client';
import type { Backend } from '../../../src/platform/backend.js';
import { indexNow } from '../../../src/features/assets/node/indexer.js';
import { startFlowRun } from '../../../src/features/flow-runs/node/start-flow-run.js';
import { SYSTEM_TASK_QUEUE } from '../../../src/core/entities/entity-type.js';
import { COMPAT_FOLDER, LARGE_TEXT, POOL } from '../stored-release.js';

async function until(what: string, condition: () => Promise<unknown>): Promise<void> {
  for (const deadline = Date.now() + 180_000; !(await condition()); await delay(25)) {
    assert.ok(Date.now() < deadline, `Gave up waiting for ${what}`);
  }
}

const reaches = (run: FlowRun, name: string): Promise<void> =>
  until(`${run.id} to be ${name}`, async () => (await run.fetchState()).name === name);

async function endsAs(run: FlowRun, name: string): Promise<void> {
  const state = await run.wait();
  assert.equal(state.name, name, `${run.id} ended ${state.name}: ${state.message}`);
}

const FLOW_RUNS = { 'prefect.resource.id': 'prefect.flow-run.*' };
const TRIGGERS = [
  { name: 'reactive', expect: 'ping', parameters: { n: '{{ event.payload.n }}' } },
  { name: 'proactive', posture: 'Proactive', after: 'ping', expect: 'pong', within: 1 },
  { name: 'compound', type: 'compound', require: 'all', triggers: [{ expect: 'ping' }, { expect: 'pong' }] },
  { name: 'metric', type: 'metric', match: FLOW_RUNS, metric: { name: 'duration', operator: '>', threshold: 9999 } },
] as const;

/** Gives every kind of system workflow something to hold. */
export async function setUp(client: TenutoClient): Promise<void> {
  const { limits, deployments } = client;
  await limits.create({ name: 'one', limit: 1 });
  await limits.create({ name: 'rate', limit: 1, slotDecayPerSecond: 5 });
  await limits.tags.create({ name: 'one', limit: 1 });
  await limits.labels.create({ name: 'one', limit: 1 });
  await client.variables.set('port', { name: 'Málaga' }, { tags: ['sea'] });
  await client.blocks.save('secret/token', { value: 'not a real secret' });
  await client.workPools.create(POOL, { concurrencyLimit: 4, overwrite: true });
  await deployments.apply({ flowName: 'child', name: 'triggered', concurrencyLimit: 2, triggers: TRIGGERS });
  await deployments.apply({ flowName: 'child', name: 'scheduled', schedules: [{ slug: 'often', interval: 2 }] });
  await deployments.apply({
    flowName: 'pooled',
    name: 'gated',
    workPoolName: POOL,
    path: COMPAT_FOLDER,
    entrypoint: 'pool-flow.ts:pooled',
  });
  await deployments.apply({ flowName: 'pooled', name: 'lost', workPoolName: POOL, entrypoint: 'lost.ts:pooled' });
}

/** Runs each flow, and checks that it went the way that its history is meant to show. */
export async function play(client: TenutoClient, backend: Backend): Promise<void> {
  const start = (flowName: string, id = flowName, parameters = {}): Promise<FlowRun> =>
    startFlowRun(backend, { flowName, id, parameters, taskQueue: 'tenuto' }).then(() => client.flowRuns.get(id));
  const runsOf = async (deployment: string) => (await client.flowRuns.list({ deployment })).length;

  await until('a scheduled run', () => runsOf('child/scheduled'));
  await client.deployments.pauseSchedule('child/scheduled');

  const plain = [
    'tasks',
    'batches',
    'sequential',
    'local-tasks',
    'retries',
    'subflows',
    'rollover',
    'events',
    'assets',
  ];
  for (const name of plain) await endsAs(await start(name), 'Completed');
  await indexNow(backend);
  await until('two triggers to fire', async () => (await runsOf('child/triggered')) >= 2);
  await endsAs(await start('deployer'), 'Completed');
  await endsAs(await start('large', 'large', { text: LARGE_TEXT }), 'Completed');
  await endsAs(await start('timed-out'), 'TimedOut');
  await endsAs(await start('failed'), 'Failed');
  await endsAs(await client.flowRuns.retry('failed'), 'Failed');
  for (const run of await Promise.all([start('slots'), start('slots', 'slots-too')])) await endsAs(run, 'Completed');

  const [paused, suspended, cancelled] = await Promise.all([start('paused'), start('suspended'), start('cancelled')]);
  await reaches(paused, 'Paused');
  await assert.rejects(resumeFlowRun(paused.id, { input: { n: 'refused' } }));
  await resumeFlowRun(paused.id, { input: { n: 1 } });
  await endsAs(paused, 'Completed');
  await reaches(suspended, 'Suspended');
  await resumeFlowRun(suspended.id);
  await endsAs(suspended, 'Completed');
  const hasPausedSubflow = async () =>
    (await client.flowRuns.inspect(cancelled.id)).subflows[0]?.state.name === 'Paused';
  await until('a subflow to cancel', hasPausedSubflow);
  await cancelFlowRun(cancelled.id);
  await endsAs(cancelled, 'Cancelled');
  await reaches(await start('paused', 'still-paused'), 'Paused');

  await endsAs(
    await client.deployments.run('pooled/gated', { scheduledTime: new Date(Date.now() + 1000) }),
    'Completed',
  );
  await endsAs(await client.deployments.run('pooled/lost'), 'Failed');
}

const FILLER = 'filler '.repeat(8500);
/** Fewer than make an entity continue as new. The rest go one at a time, so that none is left for the next run. */
const FILLERS_AT_ONCE = 28;

/** Fills each entity's history with an operation that it does not know, until it continues as new with its state. */
export async function rollOverEntities({ temporal }: Backend): Promise<void> {
  const query = `TaskQueue = '${SYSTEM_TASK_QUEUE}' AND ExecutionStatus = 'Running'`;
  const entities = [];
  for await (const entity of temporal.workflow.list({ query })) entities.push(entity);
  for (const { workflowId, runId } of entities) {
    const handle = temporal.workflow.getHandle(workflowId);
    const fill = () => handle.signal('send', 'unknown', FILLER);
    await Promise.all(Array.from({ length: FILLERS_AT_ONCE }, fill));
    await until(`${workflowId} to roll over`, async () => {
      const now = await handle.describe();
      if (now.raw.pendingWorkflowTask) return false;
      return now.runId !== runId || void (await fill());
    });
  }
}
