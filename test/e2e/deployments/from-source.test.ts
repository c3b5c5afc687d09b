import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { flow, runDeployment } from 'tenuto';
import { connect } from 'tenuto/client';
import { expect, test } from 'vitest';
import { runScript, startScript, tempProject, usePrivateNamespace, IS_LONG_RUN } from '../../support/index.js';
import { gitRepository } from './support.js';

await usePrivateNamespace();
const { deployments, workPools } = await connect();
await workPools.create('pool');

const flowFile = (name: string, answer: string): string => `
import { flow, task } from 'tenuto';
const answer = task('${name}-answer', () => '${answer}');
/** Answers ${answer}. */
export const remote = flow('${name}', () => answer());`;

test
  .runIf(IS_LONG_RUN)
  .concurrent('a flow from git can be called, and is served at its newest good commit', async () => {
    const repository = gitRepository({ 'flows.ts': flowFile('polled', 'one') });
    const cwd = tempProject({
      'serve.ts': `import { flow } from 'tenuto';
      const remote = await flow.fromSource({ source: { url: '${repository.url}', branch: 'live' }, entrypoint: 'flows.ts:remote' });
      console.log('called:', await remote());
      await remote.serve({ name: 'live', pollIntervalSeconds: 0.5 });`,
    });
    const server = startScript('serve.ts', [], { cwd });
    const answer = async () => (await runDeployment('polled/live')).result();
    await server.waitFor('Serving polled/live');
    expect([server.stdout, await answer()]).toEqual(['called: one\n', 'one']);

    repository.commit({ 'flows.ts': `${flowFile('polled', 'bad')}\nthrow new Error('a bad commit');` });
    await server.waitFor('a bad commit');
    expect(await answer()).toBe('one');

    const version = repository.commit({ 'flows.ts': flowFile('polled', 'two') });
    await server.waitFor(`at version ${version}`);
    expect(await answer()).toBe('two');
    expect(await deployments.inspect('polled/live')).toMatchObject({
      version,
      versionType: 'vcs:git',
      description: 'Answers two.',
      revision: 2,
    });
    expect((await server.kill('SIGTERM')).code).toBe(0);
  });

test.concurrent('deploying a flow from git stores a clone step, and no literal token', async () => {
  const fromGit = (name: string, accessToken: string) => {
    const { url } = gitRepository({ 'flows.ts': flowFile(name, 'one') });
    return flow.fromSource({ source: { url, credentials: { accessToken } }, entrypoint: 'flows.ts:remote' });
  };
  await expect((await fromGit('literal', 'a-real-token')).deploy({ workPoolName: 'pool' })).rejects.toThrow(
    'cannot be written out',
  );
  expect(await (await fromGit('referred', '{{ $PATH }}')).deploy({ workPoolName: 'pool' })).toMatchObject({
    entrypoint: 'flows.ts:remote',
    pullSteps: [{ 'prefect.deployments.steps.git_clone': { credentials: { access_token: '{{ $PATH }}' } } }],
  });
  await expect(flow.fromSource({ source: tempProject(), entrypoint: 'gone.ts:x' })).rejects.toThrow(
    'There is no file gone.ts',
  );
});

test.concurrent('deploying with an image builds and pushes it', async () => {
  const cwd = tempProject({
    // A stand-in for Docker that notes its calls.
    'bin/docker': '#!/bin/sh\necho "$@" >> "$DOCKER_CALLS"\n',
    'flows.ts': `${flowFile('boxed', 'one')}\nawait remote.deploy({ name: 'image', workPoolName: 'pool', image: 'team/flows:7' });`,
  });
  chmodSync(join(cwd, 'bin/docker'), 0o755);
  const env = { PATH: `${join(cwd, 'bin')}:${process.env.PATH}`, DOCKER_CALLS: join(cwd, 'calls') };
  const { code, stderr } = await runScript('flows.ts', [], { cwd, env });
  expect(code, stderr).toBe(0);
  expect(readFileSync(env.DOCKER_CALLS, 'utf8')).toMatch(/^build .*--tag=team\/flows:7.*\npush team\/flows:7\n$/);
  expect(await deployments.inspect('boxed/image')).toMatchObject({
    entrypoint: 'flows.ts:boxed',
    path: expect.stringMatching(/^\/opt\//),
    jobVariables: { image: 'team/flows:7' },
  });
});
