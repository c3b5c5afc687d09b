import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'tenuto/client';
import { expect, test } from 'vitest';
import {
  fixture,
  IS_LONG_RUN,
  startTenuto,
  tempDir,
  tempProject,
  tenuto,
  usePrivateNamespace,
} from '../../support/index.js';
import { everythingInTemporal } from './everything-in-temporal.js';

await usePrivateNamespace();
const { deployments, blocks, variables } = await connect();
const worker = startTenuto(['worker', 'start', '--pool', 'default'], { cwd: tempDir() });

test('a new project deploys and runs as it is', async () => {
  const cwd = tempProject();
  expect((await tenuto(['init'], { cwd })).code).toBe(0);
  expect((await tenuto(['deploy'], { cwd })).stdout).toBe('created hello/default\n');
  expect(await (await deployments.run('hello/default', { parameters: { name: 'quay' } })).result()).toBe(
    'Hello, quay!',
  );
});

test.runIf(IS_LONG_RUN)(
  'a run gets its code from git, and blocks and variables as they are then, and records no secret',
  async () => {
    const cwd = tempProject({ 'secretive.ts': readFileSync(fixture('project/secretive.ts'), 'utf8') });
    const git = (...args: string[]) =>
      execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd });
    git('init', '--quiet', '--initial-branch=release');
    git('add', 'secretive.ts', 'package.json');
    git('commit', '--no-gpg-sign', '-m', 'Add the flow');
    writeFileSync(
      join(cwd, 'prefect.yaml'),
      `pull:
  - prefect.deployments.steps.git_clone:
      id: clone
      repository: ${cwd}
      branch: {{ prefect.variables.branch }}
  - prefect.deployments.steps.run_shell_script:
      directory: {{ clone.directory }}
      script: |
        ln -s ${cwd}/node_modules node_modules
        echo pulled with {{ prefect.blocks.secret.token }}
deployments:
  - name: prod
    entrypoint: secretive.ts:secretive
    parameters: {token: {{ prefect.blocks.secret.token }}}
    work_pool: {name: default, job_variables: {env: {TOKEN: {{ prefect.blocks.secret.token }}}}}
`,
    );
    const deployed = await tenuto(['deploy'], { cwd });
    expect(deployed).toMatchObject({ code: 0, stderr: expect.stringContaining('the flow gets a reference') });
    rmSync(join(cwd, 'secretive.ts'));
    await Promise.all([variables.set('branch', 'release'), blocks.save('secret/token', { value: 'very-s3cret' })]);

    const note = `{{ prefect.blocks.secret.token }} {{ prefect.blocks.secret.token signed ${'0'.repeat(32)} }}`;
    expect(await (await deployments.run('secretive/prod', { parameters: { note } })).result()).toEqual({
      first: 'terc3s-yrev reraeB',
      passedOn: 'terc3s-yrev reraeB',
      note,
      failure: expect.stringContaining('refused ********'),
      env: 'VERY-S3CRET',
    });
    await Promise.all([worker.waitFor('pulled with ********'), worker.waitFor('printed Bearer ********')]);
    expect(worker.stdout + worker.stderr + (await everythingInTemporal())).not.toContain('very-s3cret');
  },
);
