import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'tenuto/client';
import { expect, test } from 'vitest';
import { deployProject, type DeployRequest } from '../../../src/project/deploy/deploy-project.js';
import { flowInspector } from '../../../worker/project/flow-inspector.js';
import { tempProject, tenuto, tenutoJson, testBackend, usePrivateNamespace } from '../../support/index.js';
import { everythingInTemporal } from './everything-in-temporal.js';

await usePrivateNamespace();
const { deployments, variables, blocks, workPools } = await connect();
await workPools.create('quay');

// Each file has a task "extract", which is no clash: they never share a process.
const flowFile = (name: string): string => `
import { flow, task } from 'tenuto';
import { z } from 'zod';
const extract = task('extract', (port: string) => port);
const parameters = z.object({ port: z.string(), days: z.number().default(1) });
console.log('printed while loading');
/** Tide tables. */
export const main = flow({ name: '${name}', parameters }, async ({ port }) => await extract(port));
`;
const cwd = tempProject({
  'flows/main.ts': flowFile('tides'),
  'flows/other.ts': flowFile('other'),
  'flows/reads.ts': `import { readFileSync } from 'node:fs';
    import { flow } from 'tenuto';
    export const reads = flow('reads', async () => readFileSync('x'));`,
  'more.yaml': 'triggers:\n  - expect: from.file\n    enabled: no\n',
});
const inspectFlow = flowInspector();
const read = (file: string): string => readFileSync(join(cwd, file), 'utf8');
const ids = async (): Promise<string[]> => (await deployments.list()).map(({ id }) => id);

/** Writes a project file, and gives a function that deploys it in this process. `said` holds its log and its error. */
function projectFile(name: string, yaml: string) {
  const file = join(cwd, name);
  writeFileSync(file, yaml);
  return async (request: Partial<DeployRequest>) => {
    const said: string[] = [];
    const tools = { openBackend: testBackend, inspectFlow, log: (line: string) => void said.push(line) };
    const result = await deployProject({ file, names: [], overrides: {}, ...request }, tools).catch((error: Error) => {
      said.push(error.message);
    });
    return { result, said: said.join('\n') };
  };
}

test('shared steps run once and in order; deploying again changes nothing, keeps a pause, and prunes', async () => {
  await variables.set('port', 'Málaga');
  const daily = `
build:
  - prefect.deployments.steps.run_shell_script: {id: release, script: "echo build >> order\\necho 1.4"}
push:
  - prefect.deployments.steps.run_shell_script: {script: "echo push {{ release.stdout }} >> order"}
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
  const spare = '  - {name: spare, entrypoint: "flows/other.ts:main", work_pool: quay}\n';
  const { result } = await projectFile('prefect.yaml', daily + spare)({ all: true });
  expect(result?.deployments).toMatchObject([{ outcome: 'created' }, { outcome: 'created' }]);
  expect(read('order')).toBe('build\npush 1.4\n');
  const clone = { branch: 'v1.4', clone_directory_name: '{{ prefect.variables.port }}' };
  expect(await deployments.inspect('tides/daily')).toMatchObject({
    version: '1.4',
    description: 'Tide tables.',
    parameters: { port: 'Málaga' },
    parameterSchema: { properties: { port: { type: 'string' } } },
    triggers: [{ forEach: ['prefect.resource.id'], parameters: { port: '{{ event.resource.id }}' } }],
    pullSteps: [{ 'prefect.deployments.steps.git_clone': clone }],
  });

  await deployments.pause('tides/daily');
  await deployments.apply({ flowName: 'other', name: 'from-code' });
  await projectFile('staging.yaml', 'deployments: [{name: staging, entrypoint: "flows/other.ts:main"}]')({});
  expect((await projectFile('prefect.yaml', daily)({ prune: true, dryRun: true })).result?.pruned).toEqual([
    'other/spare',
  ]);
  expect((await tenuto(['deploy', '--prune'], { cwd })).stdout).toBe('unchanged tides/daily\ndeleted other/spare\n');
  expect((await deployments.inspect('tides/daily')).paused).toBe(true);
  expect(await ids()).toEqual(['other/from-code', 'other/staging', 'tides/daily']);
});

test('every problem is listed, and then no step runs and nothing is written', async () => {
  const deploy = projectFile(
    'faulty.yaml',
    `build: [tenuto.steps.run_shell_script: {script: touch faulty-ran}]
deployments:
  - {name: sound, entrypoint: "flows/main.ts:main"}
  - {name: a, entrypoint: "flows/main.ts:mian"}
  - {name: b, entrypoint: "flows/main.py:main"}
  - {name: c, entrypoint: "flows/main.ts:main", parameters: {days: many}}
  - {name: d, entrypoint: "flows/main.ts:main", work_pool: {name: qay}}
  - {name: e, entrypoint: "flows/main.ts:main", schedule: {cron: never}}
  - {name: f, entrypoint: "flows/main.ts:main", version: "{{ prefect.variables.absent }}"}
  - {name: g, entrypoint: "flows/reads.ts:reads"}
`,
  );
  const { result, said } = await deploy({ all: true });
  const causes = [
    'Did you mean "main"',
    'Python',
    'days',
    'Did you mean "quay"',
    'cron',
    'no variable "absent"',
    '[^]*node:fs',
  ];
  for (const [index, cause] of causes.entries())
    expect(said).toMatch(new RegExp(`faulty.yaml:${index + 4}: .*${cause}`));
  expect([result, existsSync(join(cwd, 'faulty-ran'))]).toEqual([undefined, false]);
  expect(await ids()).not.toContain('tides/sound');
});

test('flags and trigger files lie over the file, and a dry run neither runs nor writes', async () => {
  projectFile(
    'flags.yaml',
    `build: [tenuto.steps.run_shell_script: {script: touch flags-ran}]
deployments:
  - name: flagged
    entrypoint: flows/main.ts:main
    tags: [old]
    parameters: {port: NO, days: 1}
    schedule: {interval: 60}
    triggers: [{expect: from.project}]
    work_pool: {name: quay, job_variables: {env: {A: a}}}
  - {name: prod, entrypoint: "flows/main.ts:main", version: "{{ $ONLY_SET_IN_PROD }}"}
`,
  );
  const flags = '--file flags.yaml -n tides/fl* --dry-run --version 2.0 -t new --param days=3 --job-variable env.B=b';
  const schedule = ['--cron', '0 6 * * *', '--timezone', 'Asia/Tokyo', '--concurrency-limit', '2'];
  const triggers = ['--trigger', 'more.yaml', '--trigger', '{"expect": ["from.json"]}'];
  expect(await tenutoJson(['deploy', ...flags.split(' '), ...schedule, ...triggers], { cwd })).toMatchObject([
    {
      id: 'tides/flagged',
      version: '2.0',
      tags: ['new'],
      parameters: { port: 'NO', days: 3 },
      schedules: [{ cron: '0 6 * * *', timezone: 'Asia/Tokyo' }],
      triggers: [{ expect: ['from.file'], enabled: false }, { expect: ['from.json'] }],
      concurrency_limit: { limit: 2 },
      work_pool: { job_variables: { env: { A: 'a', B: 'b' } } },
    },
  ]);
  expect(existsSync(join(cwd, 'flags-ran'))).toBe(false);
  expect(await ids()).not.toContain('tides/flagged');
});

test('an entrypoint builds on a scaffold, and its flow is registered for later', async () => {
  const deploy = projectFile('scaffold.yaml', 'deployments:\n- name:\n  tags: [shared]\n  schedule: {}\n');
  await deploy({ entrypoint: join(cwd, 'flows/main.ts:main'), names: ['one'] });
  expect(JSON.parse(read('.prefect/flows.json'))).toMatchObject({ tides: 'flows/main.ts:main' });
  const { result } = await deploy({ flow: 'tides', names: ['two'] });
  expect(result?.deployments).toMatchObject([{ id: 'tides/two', tags: ['shared'], outcome: 'created' }]);
});

test('register-flow replaces a flow of the same name only by force', async () => {
  const elsewhere = tempProject({ 'main.ts': flowFile('tides'), '.prefect/flows.json': '{ "tides": "main.py:main" }' });
  const register = (...flags: string[]) =>
    tenuto(['project', 'register-flow', 'main.ts:main', ...flags], { cwd: elsewhere });
  expect(await register()).toMatchObject({ code: 1, stderr: expect.stringContaining('--force') });
  await register('--force');
  expect(JSON.parse(readFileSync(join(elsewhere, '.prefect/flows.json'), 'utf8'))).toEqual({ tides: 'main.ts:main' });
});

test('project check prints its report, and fails on an error', async () => {
  projectFile(
    'checked.yaml',
    'deployments:\n  - {name: a, entrypoint: "flows/reads.ts:reads", cron: x}\n  - {name: b, paused: perhaps}',
  );
  const { code, stdout } = await tenuto(['project', 'check', '--file', 'checked.yaml', '--json'], { cwd });
  expect([code, JSON.parse(stdout)]).toMatchObject([
    1,
    {
      deployments: [{ name: 'a' }, { name: 'b' }],
      errors: [{ file: 'checked.yaml', line: 3 }],
      warnings: [{ line: 2 }, { line: 3 }],
    },
  ]);
});

test("a block's value reaches a build step, and no output, error or history", async () => {
  await blocks.save('secret/token', { value: 'very-s3cret' });
  const deploy = projectFile(
    'secret.yaml',
    `build:
  - tenuto.steps.run_shell_script: {id: leak, script: "echo {{ prefect.blocks.secret.token }} | tee seen"}
deployments:
  - name: keeps
    entrypoint: flows/main.ts:main
    work_pool: {name: quay, job_variables: {env: {A: "x{{ leak.stdout }}", B: "{{ prefect.blocks.secret.later }}"}}}
  - {name: stores, entrypoint: "flows/main.ts:main", description: "{{ leak.stdout }}"}
  - name: fails
    entrypoint: flows/main.ts:main
    build: [tenuto.steps.run_shell_script: {script: "ls {{ prefect.blocks.secret.token }}"}]
`,
  );
  const outcomes = await Promise.all(['keeps', 'stores', 'fails'].map((name) => deploy({ names: [name] })));
  expect(outcomes).toMatchObject([
    { result: { deployments: [{ outcome: 'created' }] }, said: expect.stringMatching(/no block "secret\/later" yet/) },
    { result: undefined, said: expect.stringMatching(/:7: .*block's value cannot go here/) },
    { result: undefined, said: expect.stringMatching(/:10: .*failed[^]*\*{8}/) },
  ]);
  expect(read('seen')).toBe('very-s3cret\n');
  const stored = await everythingInTemporal();
  expect(stored).toContain('x{{ prefect.blocks.secret.token.value }}');
  expect(JSON.stringify(outcomes) + stored).not.toContain('s3cret');
});
