import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cancelFlowRun, pauseFlowRun, resumeFlowRun, runDeployment } from 'tenuto';
import { connect, type DeploymentInput } from 'tenuto/client';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { poolTaskQueue } from '../../../src/features/work-pools/work-pool.js';
import { retryRun } from '../../../src/features/flow-runs/node/run-control.js';
import {
  eventually,
  runScript,
  startTenuto,
  tempProject,
  tenuto,
  tenutoJson,
  testBackend,
  usePrivateNamespace,
  IS_LONG_RUN,
} from '../../support/index.js';
import type { TestProcess } from '../../support/processes.js';
import { gitRepository, reaches } from '../deployments/support.js';

await usePrivateNamespace();
const { blocks, deployments, events, flowRuns, temporal, workPools } = await connect();
const SECRET = 'hunter2-very-secret';

const flowFile = (version: string): string => `
import { flow, pauseFlowRun, restartFlowRun, task } from 'tenuto';
import { z } from 'zod';
const look = task('look', (leak: boolean) => {
  if (leak) {
    console.log('printed', process.env.TOKEN);
    throw new Error('thrown ' + process.env.TOKEN);
  }
  const { A, B, C, TOKEN } = process.env;
  return { task: '${version}', pid: process.pid, cwd: process.cwd(), env: { A, B, C }, tokenLength: TOKEN?.length };
});
export const probe = flow(
  { name: 'probe', parameters: z.object({ pause: z.boolean().default(false), leak: z.boolean().default(false), restart: z.boolean().optional() }) },
  async ({ pause, leak, restart }) => {
    if (pause) await pauseFlowRun();
    if (restart) await restartFlowRun({ pause });
    return { flow: '${version}', ...(await look(leak)) };
  },
);`;

interface Probe {
  flow: string;
  task: string;
  pid: number;
}

const project = tempProject({
  'flows.ts': flowFile('1'),
  'deploy.ts': `import { probe } from './flows.js';
    await probe.deploy({ name: 'local', workPoolName: 'pool',
      jobVariables: { working_dir: 'data', env: { B: 'deployment', C: 'deployment', TOKEN: '{{ prefect.blocks.secret.token }}' } } });`,
});
let worker: TestProcess;

async function startWorker(): Promise<void> {
  worker = startTenuto(['worker', 'start', '--pool', 'pool'], { cwd: project });
  await worker.waitFor('Worker started');
}

const deploy = async (name: string, settings: Partial<DeploymentInput>): Promise<string> =>
  (
    await deployments.apply({
      flowName: 'probe',
      name,
      workPoolName: 'pool',
      entrypoint: 'flows.ts:probe',
      ...settings,
    })
  ).deployment.id;
const cloning = (repository: string) => ({
  pullSteps: [{ 'prefect.deployments.steps.git_clone': { repository, branch: 'live' } }],
});
const probe = async (id: string): Promise<Probe> => (await runDeployment<Probe>(id)).result();

beforeAll(async () => {
  mkdirSync(join(project, 'data'));
  const created = await tenuto([
    'work-pool',
    'create',
    'pool',
    '--job-variable',
    'env.A=pool',
    '--job-variable',
    'env.B=pool',
  ]);
  expect(created.code, created.stderr).toBe(0);
  await blocks.save('secret/token', { value: SECRET });
  const [deployed] = await Promise.all([runScript('deploy.ts', [], { cwd: project }), startWorker()]);
  expect(deployed.code, deployed.stderr).toBe(0);
});
afterAll(async () => expect((await worker.kill('SIGTERM')).code).toBe(0));

describe.concurrent("a pool's worker", () => {
  test("lays the run's job variables over the deployment's and the pool's, in a process of its own", async () => {
    const run = await runDeployment<Probe>('probe/local', { jobVariables: { env: { C: '{{ $HOME }}' } } });
    expect(await run.result()).toMatchObject({
      cwd: join(project, 'data'),
      env: { A: 'pool', B: 'deployment', C: '{{ $HOME }}' },
      tokenLength: SECRET.length,
    });
    expect((await run.result()).pid).not.toBe(worker.pid);
  });

  test('keeps a secret out of histories, errors and output', async () => {
    const run = await runDeployment('probe/local', { parameters: { leak: true } });
    expect(run.state.message).toContain('thrown ********');
    await worker.waitFor('printed ********');
    const texts = [worker.stdout, worker.stderr, JSON.stringify(await deployments.list())];
    for await (const { workflowId, runId } of temporal.workflow.list()) {
      const history = await temporal.workflow.getHandle(workflowId, runId).fetchHistory();
      texts.push(
        JSON.stringify(history),
        ...(JSON.stringify(history).match(/[\w+/=]{16,}/g) ?? []).map((text) => Buffer.from(text, 'base64').toString()),
      );
    }
    expect(texts.join()).toContain('thrown ********');
    expect(texts.filter((text) => text.includes(SECRET))).toEqual([]);
  });

  test('fails a run whose code cannot be pulled', async () => {
    const { id, state } = await runDeployment(await deploy('lost', cloning(`file://${project}/nowhere.git`)));
    expect([state.type, state.message]).toEqual(['FAILED', expect.stringContaining('Cannot clone')]);
    await eventually(async () => JSON.stringify(await events.list({ event: 'prefect.flow-run.Failed' })).includes(id));
  });

  test('fails a run whose code cannot be loaded, and a retry takes the mended code', async () => {
    const path = tempProject({ 'flows.ts': `${flowFile('1')}\nthrow new Error('broken at load');` });
    const run = await runDeployment<Probe>(await deploy('broken', { path }));
    expect([run.state.type, run.state.message]).toEqual(['FAILED', expect.stringContaining('broken at load')]);
    // By a computed name, which the bundler cannot see in the source.
    writeFileSync(join(path, 'mended.ts'), flowFile('2'));
    writeFileSync(join(path, 'flows.ts'), "for (const name of ['mended']) await import(`./${name}.js`);");
    await retryRun(await testBackend(), run.id);
    expect(await run.result()).toMatchObject({ flow: '2' });
  });

  test('cancels a run that is not yet due, and refuses to pause it', async () => {
    const run = await deployments.run('probe/local', { scheduledTime: '2999-01-01' });
    await expect(pauseFlowRun({ flowRunId: run.id })).rejects.toThrow('it is in state Scheduled');
    await cancelFlowRun(run.id);
    expect((await run.wait()).type).toBe('CANCELLED');
  });
});

test('a full pool serves its queues by priority, and a paused one holds runs back', async () => {
  await workPools.createQueue('pool', 'urgent', { priority: 1 });
  expect((await tenuto(['work-queue', 'set-priority', 'default', '5', '--pool', 'pool'])).code).toBe(0);
  await workPools.update('pool', { concurrencyLimit: 1 });
  expect((await tenuto(['work-pool', 'pause', 'pool'])).code).toBe(0);
  const parameters = { pause: true };
  const early = await deployments.run('probe/local', { parameters });
  await reaches(early, 'AwaitingConcurrencySlot');
  const urgent = await deployments.run('probe/local', { parameters, workQueueName: 'urgent' });
  await reaches(urgent, 'AwaitingConcurrencySlot');

  await workPools.resume('pool');
  await reaches(urgent, 'Paused');
  expect((await early.fetchState()).name).toBe('AwaitingConcurrencySlot');

  // A run that waits for the pool counts against its deployment's limit.
  const single = await deploy('single', { concurrencyLimit: { limit: 1, collisionStrategy: 'CANCEL_NEW' } });
  const waiting = await deployments.run(single);
  await reaches(waiting, 'AwaitingConcurrencySlot');
  expect((await (await deployments.run(single)).wait()).type).toBe('CANCELLED');
  expect((await waiting.fetchState()).name).toBe('AwaitingConcurrencySlot');
  await cancelFlowRun(waiting.id);
  await waiting.wait();

  await workPools.updateQueue('pool', 'default', { paused: true });
  await workPools.update('pool', { concurrencyLimit: null });
  await resumeFlowRun(urgent.id);
  await urgent.result();
  expect((await early.fetchState()).name).toBe('AwaitingConcurrencySlot');
  await workPools.updateQueue('pool', 'default', { paused: false });
  await reaches(early, 'Paused');
  await cancelFlowRun(early.id);
  await early.wait();
  expect(await tenutoJson(['work-pool', 'ls'])).toMatchObject([
    { name: 'pool', queues: [{ name: 'urgent' }, { name: 'default' }] },
  ]);
});

test.runIf(IS_LONG_RUN)(
  'each run gets the newest commit, and one in flight keeps its logic when the worker is killed',
  async () => {
    const repository = gitRepository({ 'flows.ts': flowFile('1') });
    const id = await deploy('git', cloning(repository.url));
    const inFlight = await deployments.run<Probe>(id, { parameters: { pause: true } });
    const [first] = await Promise.all([probe(id), reaches(inFlight, 'Paused')]);
    expect(await probe(id)).toMatchObject({ flow: '1', pid: first.pid });
    repository.commit({ 'flows.ts': flowFile('2') });
    expect(await probe(id)).toMatchObject({ flow: '2' });

    await worker.kill();
    await startWorker();
    await resumeFlowRun(inFlight.id);
    expect(await inFlight.result()).toMatchObject({ flow: '1', task: '2' });
  },
);

test.runIf(IS_LONG_RUN)("a restart gets the newest commit, and keeps its deployment's slot", async () => {
  const repository = gitRepository({ 'flows.ts': flowFile('1') });
  const id = await deploy('restarted', { ...cloning(repository.url), concurrencyLimit: { limit: 1 } });
  const run = await deployments.run<Probe>(id, { parameters: { pause: true, restart: true } });
  await reaches(run, 'Paused');
  const next = await deployments.run(id);
  await reaches(next, 'AwaitingConcurrencySlot');
  repository.commit({ 'flows.ts': flowFile('2') });
  await resumeFlowRun(run.id);
  await eventually(async () => (await flowRuns.inspect(run.id)).pause?.key === 'pause-p2-1');
  expect((await next.fetchState()).name).toBe('AwaitingConcurrencySlot');
  await resumeFlowRun(run.id);
  expect(await run.result()).toMatchObject({ flow: '2', task: '2' });
  await next.result();
});

test.runIf(IS_LONG_RUN)(
  'a restart that waits for its code takes a pause, and frees its slot if it fails',
  async () => {
    const repository = gitRepository({ 'flows.ts': flowFile('1') });
    const hold = join(project, 'hold');
    const script = `sh -c 'while [ -e ${hold} ]; do sleep 0.1; done'`;
    const pullSteps = [
      ...cloning(repository.url).pullSteps,
      { 'prefect.deployments.steps.run_shell_script': { script } },
    ];
    const id = await deploy('gated', { pullSteps, concurrencyLimit: { limit: 1 } });
    const paused = await deployments.run<Probe>(id, { parameters: { pause: true, restart: true } });
    await reaches(paused, 'Paused');
    writeFileSync(hold, '');
    repository.commit({ 'flows.ts': flowFile('2').replace('if (pause) await pauseFlowRun();', '') });
    await resumeFlowRun(paused.id);
    await eventually(
      async () => (await temporal.workflow.getHandle(paused.id).describe()).taskQueue === poolTaskQueue('pool'),
    );
    await pauseFlowRun({ flowRunId: paused.id });
    rmSync(hold);
    await eventually(async () => (await flowRuns.inspect(paused.id)).pause?.key.startsWith('outside-p2'));
    await resumeFlowRun(paused.id);
    await paused.result();

    repository.commit({ 'flows.ts': flowFile('3') });
    const failed = await deployments.run(id, { parameters: { pause: true, restart: true } });
    await reaches(failed, 'Paused');
    repository.commit({ 'flows.ts': "throw new Error('broken at load');" });
    await resumeFlowRun(failed.id);
    await reaches(failed, 'Failed');
    const { events: history } = await temporal.workflow.getHandle(failed.id).fetchHistory();
    expect(history!.filter((event) => event.externalWorkflowExecutionSignaledEventAttributes)).toHaveLength(1);
    expect((await flowRuns.inspect(failed.id)).runCount).toBe(1);
  },
  120_000,
);

test('pools are guarded', async () => {
  await expect(deploy('stray', { workPoolName: 'poll' })).rejects.toThrow(
    'There is no work pool "poll". Did you mean "pool"?',
  );
  await expect(deploy('stray', { workPoolName: 'name=x' })).rejects.toThrow('work-pool create');
  await expect(workPools.create('pool')).rejects.toThrow('exists');
  await expect(workPools.update('pool', { concurrencyLimit: -1 })).rejects.toThrow(
    'concurrencyLimit: It must be a whole number',
  );
  await expect(workPools.delete('pool')).rejects.toThrow('is used by probe/broken');
  await expect(deployments.run('probe/local', { workQueueName: 'none' })).rejects.toThrow('has no queue "none"');
  await workPools.create('spare');
  await workPools.delete('spare');
  await expect(workPools.inspect('spare')).rejects.toThrow('There is no work pool');
});
