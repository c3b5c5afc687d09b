import { cancelFlowRun, resumeFlowRun, runDeployment } from 'tenuto';
import { connect } from 'tenuto/client';
import { beforeAll, describe, expect, test } from 'vitest';
import { flowRunHandle } from '../../../src/features/flow-runs/node/flow-run-handle.js';
import {
  eventually,
  fixture,
  IS_LONG_RUN,
  startScript,
  tempProject,
  tenuto,
  tenutoJson,
  testBackend,
  usePrivateNamespace,
} from '../../support/index.js';
import type { TestProcess } from '../../support/processes.js';
import { reaches, runIdsOf } from './support.js';

await usePrivateNamespace();
const { deployments, limits } = await connect();
const handle = async (id: string) => flowRunHandle(await testBackend(), id);
let server: TestProcess;

async function startServing(...args: string[]): Promise<void> {
  server = startScript(fixture('deployments/flows.ts'), args, { env: { TENUTO_ROLLOVER_EVENTS: '12' } });
  await server.waitFor('Serving greet/ada');
}

/** Another deployment of a served flow, on the same worker. */
const alsoDeploy = async (id: string, name: string, settings: object = {}): Promise<string> => {
  const { flowName, taskQueue } = await deployments.inspect(id);
  return (await deployments.apply({ flowName, taskQueue, name, ...settings })).deployment.id;
};

beforeAll(() => startServing());

describe.concurrent('a served deployment', () => {
  test('is described from its flow', async () => {
    expect(await tenutoJson(['deployment', 'inspect', 'greet/ada'])).toMatchObject({
      description: 'Says hello.',
      tags: ['own', 'served'],
      version: expect.stringMatching(/^[0-9a-f]{8,12}$/),
      parameters: { name: 'ada' },
      parameterSchema: { required: ['name'], properties: { day: { type: 'string', format: 'date-time' } } },
    });
  });

  test("runs with its defaults under the run's parameters, and passes its tags on", async () => {
    const run = await runDeployment('greet/ada', { parameters: { times: 2, day: new Date(0) }, tags: ['once'] });
    expect(run.state.type).toBe('COMPLETED');
    expect(await run.result()).toEqual({
      text: 'ADAADA',
      year: 1970,
      tags: ['own', 'served', 'once'],
      deployment: 'greet/ada',
    });
  });

  test('runs from the command line, where text stays text', async () => {
    const { code, stdout } = await tenuto([
      'deployment',
      'run',
      'greet/ada',
      '-p',
      'name=12',
      '-p',
      'times=2',
      '-p',
      'day=2030-01-02',
      '--watch',
    ]);
    expect([code, JSON.parse(stdout)]).toMatchObject([0, { text: '1212', year: 2030 }]);
  });

  test.runIf(IS_LONG_RUN)('says on the command line that no worker serves a run', async () => {
    await deployments.apply({ flowName: 'greet', name: 'unserved', taskQueue: 'nobody' });
    const { code, stderr } = await tenuto(['deployment', 'run', 'greet/unserved']);
    expect([code, stderr]).toEqual([0, expect.stringContaining('No worker serves the task queue "nobody"')]);
    const cwd = tempProject({ 'wait.mjs': `await (await import('tenuto')).runDeployment('greet/unserved');` });
    const waiting = startScript('wait.mjs', [], { cwd, env: { TENUTO_LOG_LEVEL: 'warn' } });
    expect(await waiting.waitFor('No worker serves')).toContain('tenuto worker start FILE --task-queue nobody');
    await waiting.kill();
  });

  test('refuses bad requests before there is a run, unless enforcement is off', async () => {
    const parameters = { name: 'x', times: 'many' };
    await expect(runDeployment('greet/ada', { parameters })).rejects.toThrow('times: It must be integer');
    await expect(runDeployment('greet/aad')).rejects.toThrow('Did you mean "greet/ada"?');
    await expect(runDeployment('greet/ada', { scheduledTime: 'soon' })).rejects.toThrow('not a valid time');
    await expect(runDeployment('greet/ada', { jobVariables: { env: {} } })).rejects.toThrow('has no work pool');
    const { parameterSchema } = await deployments.inspect('greet/ada');
    const lax = await alsoDeploy('greet/ada', 'lax', { parameterSchema, enforceParameterSchema: false });
    expect((await runDeployment(lax, { parameters })).state.type).toBe('FAILED');
  });

  test('gives one run for one idempotency key, also after it has ended', async () => {
    const first = await runDeployment({ name: 'greet/ada', idempotencyKey: 'k' });
    const second = await runDeployment('greet/ada', { idempotencyKey: 'k', parameters: { name: 'other' } });
    expect([second.id, await second.result()]).toMatchObject([first.id, { text: 'ADA' }]);
  });

  test('waits for a scheduled time, and a caller may stop waiting', async () => {
    const later = await runDeployment('tick/yearly', { scheduledTime: '2999-01-01', timeoutSeconds: 0.1 });
    expect(later.state).toMatchObject({ type: 'SCHEDULED', scheduledTime: new Date('2999-01-01') });
    await cancelFlowRun(later.id);
    expect((await later.wait()).type).toBe('CANCELLED');
    const scheduledTime = new Date(Date.now() + 1000);
    expect(await (await runDeployment('tick/yearly', { scheduledTime })).result()).toEqual(scheduledTime);
    expect(Date.now()).toBeGreaterThanOrEqual(scheduledTime.getTime());
  });

  test('ENQUEUE makes runs wait for a slot, and delays no other deployment', async () => {
    const first = await deployments.run('hold/one');
    await reaches(first, 'Paused');
    const second = await deployments.run('hold/one');
    await reaches(second, 'AwaitingConcurrencySlot');
    await reaches(await deployments.run(await alsoDeploy('hold/one', 'free')), 'Paused');
    await resumeFlowRun(first.id);
    await reaches(second, 'Paused');
  });

  test('a key comes from the parameters, and a run without them fails', async () => {
    const id = await alsoDeploy('hold/one', 'keyed', {
      concurrency: { limit: 1, key: '{tenant}', whenFull: 'cancel-old' },
      rateLimit: { limit: 10, perSeconds: 3600, key: '{tenant}' },
    });
    const run = (tenant?: string) => deployments.run(id, { parameters: tenant ? { tenant } : {} });
    const [old, other, keyless] = await Promise.all([run('a'), run('b'), run()]);
    await Promise.all([reaches(old, 'Paused'), reaches(other, 'Paused')]);
    await reaches(await run('a'), 'Paused');
    expect([(await old.fetchState()).name, (await other.fetchState()).name]).toEqual(['Cancelled', 'Paused']);
    await expect(keyless.result()).rejects.toThrow('The template "{tenant}" uses {tenant}, but this run has: nothing');
    expect(await limits.declared.inspect(id, { key: 'a' })).toMatchObject([
      { option: 'concurrency', owner: 'deployment', keys: [{ activeSlots: 1 }] },
      { option: 'rateLimit', keys: [{ activeSlots: 2 }] },
    ]);
  });

  test('CANCEL_NEW is decided when a run is due', async () => {
    const id = await alsoDeploy('hold/one', 'strict', {
      concurrencyLimit: { limit: 1, collisionStrategy: 'CANCEL_NEW' },
    });
    await reaches(await deployments.run(id), 'Paused');
    const later = await deployments.run(id, { scheduledTime: '2999-01-01' });
    expect((await runDeployment(id)).state.type).toBe('CANCELLED');
    expect((await later.fetchState()).type).toBe('SCHEDULED');
  });
});

describe.concurrent('runDeployment in a flow', () => {
  test.for([true, false])('with asSubflow %s', async (asSubflow, { expect }) => {
    const parent = await runDeployment<{ result: { parent?: string } }>('caller/caller', {
      parameters: { name: 'greet/ada', options: { asSubflow } },
    });
    expect(await parent.result()).toMatchObject({ stateAtReturn: 'COMPLETED', result: { text: 'ADA' } });
    expect((await parent.result()).result.parent).toBe(asSubflow ? parent.id : undefined);
  });

  test('starts one run across rollovers, and can wait for it later', async () => {
    const name = await alsoDeploy('hold/one', 'awaited');
    const parent = await deployments.run('caller/caller', {
      parameters: { name, options: { timeoutSeconds: 0.2 }, pause: true },
    });
    await reaches(parent, 'Paused');
    await resumeFlowRun(parent.id);
    const id = await eventually(async () => (await runIdsOf(name))[0]);
    await reaches(await handle(id), 'Paused');
    await resumeFlowRun(id);
    expect(await parent.result()).toMatchObject({ id, result: 'released' });
    expect(await runIdsOf(name)).toEqual([id]);
  });

  test('cancels the subflow with its parent', async () => {
    const name = await alsoDeploy('hold/one', 'cancelled');
    const parent = await deployments.run('caller/caller', { parameters: { name } });
    const child = await handle(await eventually(async () => (await runIdsOf(name))[0]));
    await reaches(child, 'Paused');
    await cancelFlowRun(parent.id);
    expect([(await parent.wait()).type, (await child.wait()).type]).toEqual(['CANCELLED', 'CANCELLED']);
  });

  test('fails with the reason when there is no such deployment', async () => {
    const parent = await runDeployment('caller/caller', { parameters: { name: 'no/such' } });
    await expect(parent.result()).rejects.toThrow('There is no deployment "no/such"');
  });
});

test('shutdown pauses schedules until the next start, which changes nothing else', async () => {
  const before = await deployments.list();
  expect((await server.kill('SIGINT')).code).toBe(0);
  expect((await deployments.list()).filter(({ paused }) => paused).map(({ id }) => id)).toEqual(['tick/yearly']);
  const waiting = await deployments.run('greet/ada');

  await startServing('keep');
  expect(await waiting.result()).toMatchObject({ text: 'ADA' });
  expect((await server.kill('SIGTERM')).code).toBe(0);
  expect(await deployments.list()).toEqual(before);
});
