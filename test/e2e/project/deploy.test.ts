import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'tenuto/client';
import { describe, expect, test } from 'vitest';
import { fixture, startScript, tempProject, tenuto, tenutoJson, usePrivateNamespace } from '../../support/index.js';
import { everythingInTemporal } from './everything-in-temporal.js';

await usePrivateNamespace();
// One worker for all the commands below, each of which would otherwise start its own.
startScript(fixture('system/serve.ts'));
const { deployments, variables, blocks, workPools } = await connect();
await workPools.create('quay');

const flowFile = (name: string): string => `
import { flow, task } from 'tenuto';
import { z } from 'zod';
const extract = task('extract', (port: string) => port);
console.log('printed while loading');
/** Tide tables. */
export const main = flow({ name: '${name}', parameters: z.object({ port: z.string(), days: z.number().default(1) }) }, async ({ port }) => await extract(port));
`;

function project(flowName: string, yaml: string, others: Record<string, string> = {}) {
  const cwd = tempProject({ 'flows/main.ts': flowFile(flowName), 'prefect.yaml': yaml, ...others });
  return {
    cwd,
    deploy: (...args: string[]) => tenuto(['deploy', ...args], { cwd }),
    resolved: (...args: string[]) => tenutoJson<Record<string, unknown>[]>(['deploy', ...args], { cwd }),
  };
}

const idsOf = async (flowName: string): Promise<string[]> =>
  (await deployments.list()).filter((deployment) => deployment.flowName === flowName).map(({ id }) => id);

describe('tenuto deploy', () => {
  test('runs shared steps once and in order, changes nothing the second time, keeps a pause, and prunes', async () => {
    await variables.set('port', 'Málaga');
    const first = `
build:
  - prefect.deployments.steps.run_shell_script: {id: release, script: "echo build >> ran\\necho 1.4"}
push:
  - prefect.deployments.steps.run_shell_script: {script: "echo push {{ release.stdout }} >> ran"}
pull:
  - prefect.deployments.steps.git_clone:
      repository: ../origin
      branch: v{{ release.stdout }}
      clone_directory_name: {{ prefect.variables.port }}
deployments:
  - name: daily
    entrypoint: flows/main.ts:main
    version: {{ release.stdout }}
    parameters: {port: {{ prefect.variables.port }}}
    schedules: [{cron: 0 6 1 1 *}, {interval: 8640000}]
    triggers: [{expect: [ship.arrived], for_each: [prefect.resource.id], parameters: {port: {{ event.resource.id }}}}]
    work_pool: {name: quay}
`;
    // Each file has a task "extract", which is no clash: they never share a process.
    const second = '  - {name: spare, entrypoint: "flows/other.ts:main", work_pool: quay}\n';
    const { cwd, deploy } = project('tides', first + second, { 'flows/other.ts': flowFile('other') });
    expect(await deploy('--all')).toMatchObject({ code: 0, stdout: 'created tides/daily\ncreated other/spare\n' });
    expect(readFileSync(join(cwd, 'ran'), 'utf8')).toBe('build\npush 1.4\n');
    expect(await deployments.inspect('tides/daily')).toMatchObject({
      version: '1.4',
      description: 'Tide tables.',
      parameters: { port: 'Málaga' },
      parameterSchema: { properties: { port: { type: 'string' } } },
      triggers: [{ forEach: ['prefect.resource.id'], parameters: { port: '{{ event.resource.id }}' } }],
      pullSteps: [
        {
          'prefect.deployments.steps.git_clone': {
            branch: 'v1.4',
            clone_directory_name: '{{ prefect.variables.port }}',
          },
        },
      ],
    });

    await deployments.pause('tides/daily');
    await deployments.apply({ flowName: 'other', name: 'from-code' });
    writeFileSync(join(cwd, 'prefect.yaml'), first);
    expect((await deploy('--prune', '--dry-run')).stdout).toBe('would deploy tides/daily\nwould delete other/spare\n');
    expect((await deploy('--prune')).stdout).toBe('unchanged tides/daily\ndeleted other/spare\n');
    expect((await deployments.inspect('tides/daily')).paused).toBe(true);
    expect(await idsOf('other')).toEqual(['other/from-code']);
  });

  test('lists every problem, and then neither runs a step nor writes', async () => {
    const { cwd, deploy } = project(
      'faulty',
      `build: [tenuto.steps.run_shell_script: {script: touch ran}]
deployments:
  - {name: good, entrypoint: "flows/main.ts:main"}
  - {name: a, entrypoint: "flows/main.ts:mian"}
  - {name: b, entrypoint: "flows/main.py:main"}
  - {name: c, entrypoint: "flows/main.ts:main", parameters: {days: many}}
  - {name: d, entrypoint: "flows/main.ts:main", work_pool: {name: qay}}
  - {name: e, entrypoint: "flows/main.ts:main", schedule: {cron: never}}
  - {name: f, entrypoint: "flows/main.ts:main", version: "{{ prefect.variables.absent }}"}
  - {name: g, entrypoint: "flows/reads.ts:reads"}
`,
      {
        'flows/reads.ts': `import { readFileSync } from 'node:fs';\nimport { flow } from 'tenuto';\nexport const reads = flow('reads', async () => readFileSync('x'));`,
      },
    );
    const { code, stdout, stderr } = await deploy('--all');
    expect([code, stdout]).toEqual([1, '']);
    const said = [
      /Did you mean "main"/,
      /Python/,
      /days/,
      /Did you mean "quay"/,
      /cron/,
      /no variable "absent"/,
      /[^]*node:fs/,
    ];
    for (const [index, pattern] of said.entries())
      expect(stderr).toMatch(new RegExp(`^prefect.yaml:${index + 4}: .*${pattern.source}`, 'm'));
    expect([existsSync(join(cwd, 'ran')), await idsOf('faulty')]).toEqual([false, []]);
  });

  test('lays flags and trigger files over the file, and a dry run writes nothing', async () => {
    const yaml = `build: [tenuto.steps.run_shell_script: {script: touch ran}]
deployments:
  - name: main
    entrypoint: flows/main.ts:main
    tags: [old]
    parameters: {port: NO, days: 1}
    schedule: {interval: 60}
    triggers: [{expect: from.project}]
    work_pool: {name: quay, job_variables: {env: {A: a}}}
  - {name: prod, entrypoint: "flows/main.ts:main", version: "{{ $ONLY_SET_IN_PROD }}"}
`;
    const { cwd, resolved } = project('flags', yaml, {
      'more.yaml': 'triggers:\n  - expect: from.file\n    enabled: no\n',
    });
    const flags =
      '-n flags/ma* --dry-run --version 2.0 -t new --param days=3 --job-variable env.B=b --concurrency-limit 2';
    const triggers = ['--trigger', 'more.yaml', '--trigger', '{"expect": ["from.json"]}'];
    expect(
      await resolved(...flags.split(' '), '--cron', '0 6 * * *', '--timezone', 'Asia/Tokyo', ...triggers),
    ).toMatchObject([
      {
        id: 'flags/main',
        version: '2.0',
        tags: ['new'],
        parameters: { port: 'NO', days: 3 },
        schedules: [{ cron: '0 6 * * *', timezone: 'Asia/Tokyo' }],
        triggers: [{ expect: ['from.file'], enabled: false }, { expect: ['from.json'] }],
        concurrency_limit: { limit: 2 },
        work_pool: { job_variables: { env: { A: 'a', B: 'b' } } },
      },
    ]);
    expect([existsSync(join(cwd, 'ran')), existsSync(join(cwd, '.prefect')), await idsOf('flags')]).toEqual([
      false,
      false,
      [],
    ]);
  });

  test('builds on a scaffold, and registers the flow for -f', async () => {
    const { cwd, deploy, resolved } = project(
      'registered',
      'deployments:\n- name:\n  tags: [shared]\n  schedule: {}\n',
    );
    expect((await deploy('./flows/main.ts:main', '-n', 'one')).stdout).toBe('created registered/one\n');
    expect(JSON.parse(readFileSync(join(cwd, '.prefect', 'flows.json'), 'utf8'))).toEqual({
      registered: 'flows/main.ts:main',
    });
    expect(await resolved('-f', 'registered', '-n', 'two')).toMatchObject([
      { id: 'registered/two', tags: ['shared'], outcome: 'created' },
    ]);
  });

  test("keeps a block's value out of its output, its errors and Temporal", async () => {
    await blocks.save('secret/token', { value: 'very-s3cret' });
    const { cwd, deploy } = project(
      'secretive',
      `build:
  - tenuto.steps.run_shell_script: {id: leak, script: "echo {{ prefect.blocks.secret.token }} | tee seen"}
deployments:
  - name: good
    entrypoint: flows/main.ts:main
    work_pool: {name: quay, job_variables: {env: {A: "{{ prefect.blocks.secret.token }}", B: "x{{ leak.stdout }}", C: "{{ prefect.blocks.secret.later }}"}}}
  - {name: stores, entrypoint: "flows/main.ts:main", description: "{{ leak.stdout }}"}
  - name: fails
    entrypoint: flows/main.ts:main
    build: [tenuto.steps.run_shell_script: {script: "ls {{ prefect.blocks.secret.token }}"}]
`,
    );
    const outcomes = await Promise.all(['good', 'stores', 'fails'].map((name) => deploy('-n', name, '--json')));
    expect(outcomes).toMatchObject([
      { code: 0, stderr: expect.stringMatching(/no block "secret\/later" yet/) },
      { code: 1, stderr: expect.stringMatching(/:7: .*block's value cannot go here/) },
      { code: 1, stderr: expect.stringMatching(/:10: .*failed[^]*\*{8}/) },
    ]);
    expect(readFileSync(join(cwd, 'seen'), 'utf8')).toBe('very-s3cret\n');
    const stored = await everythingInTemporal();
    expect(stored).toContain('x{{ prefect.blocks.secret.token.value }}');
    expect(JSON.stringify(outcomes) + stored).not.toContain('s3cret');
  });
});
