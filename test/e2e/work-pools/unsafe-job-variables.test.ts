import { connect } from 'tenuto/client';
import { expect, test } from 'vitest';
import { eventually, startTenuto, tempProject, tenuto, usePrivateNamespace } from '../../support/index.js';

await usePrivateNamespace();
const { deployments, events, workPools } = await connect();

const cwd = tempProject({
  'flows.ts': `import { flow, task } from 'tenuto';
    const look = task('look', () => process.env.GIT_AUTHOR_NAME);
    export const probe = flow('probe', async () => await look());`,
});
const jobVariables = { env: { GIT_AUTHOR_NAME: 'run' } };
const deployment = { flowName: 'probe', name: 'prod', workPoolName: 'pool', entrypoint: 'flows.ts:probe' };
const triggered = { ...deployment, triggers: [{ expect: ['asked'], jobVariables }] };
const ask = () => events.emit({ event: 'asked', resource: { 'prefect.resource.id': 'outside' } });

test("a run's unsafe job variables get a warning, and a pool can forbid them at the start and at the worker", async () => {
  await workPools.create('pool');
  await deployments.apply(triggered);
  const flags = ['--job-variable', 'env.GIT_AUTHOR_NAME=run'];
  const early = await tenuto(['deployment', 'run', 'probe/prod', ...flags], { env: { TENUTO_LOG_LEVEL: 'warn' } });
  expect(early).toMatchObject({ code: 0, stderr: expect.stringContaining('set env.GIT_AUTHOR_NAME, which can') });
  const waiting = await deployments.run('probe/prod', { jobVariables });

  expect((await tenuto(['work-pool', 'update', 'pool', '--forbid-unsafe-job-variables'])).code).toBe(0);
  await workPools.update('pool', { description: 'Another change keeps the ban.' });
  const refusal = 'The work pool "pool" forbids that';
  await expect(deployments.run('probe/prod', { jobVariables })).rejects.toThrow(refusal);
  await expect(deployments.apply(triggered)).rejects.toThrow(refusal);
  const worker = startTenuto(['worker', 'start', '--pool', 'pool'], { cwd, env: { TENUTO_LOG_LEVEL: 'info' } });
  await expect(waiting.result()).rejects.toThrow(refusal);
  await ask();
  await eventually(async () => JSON.stringify(await events.list({})).includes('forbids that'));

  await workPools.update('pool', { forbidUnsafeJobVariables: false });
  await ask();
  await worker.waitFor("probe/prod: A run's own job variables set env.GIT_AUTHOR_NAME");
  expect(await (await deployments.run('probe/prod', { jobVariables })).result()).toBe('run');
});
