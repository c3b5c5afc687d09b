import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { formatProblem } from '../../../src/project/problems.js';
import { check, deploymentWith } from './helpers.js';

const sample = (name: string): string =>
  readFileSync(new URL(`../../fixtures/project/${name}/prefect.yaml`, import.meta.url), 'utf8');
const clean = await check(sample('clean'));

test('a clean file is normalized under its own key names', () => {
  expect([clean.errors, clean.warnings]).toEqual([[], []]);
  expect(clean.deployments).toMatchObject([
    {
      name: 'tides',
      version: '1.10',
      tags: ['sea', 'daily'],
      entrypoint: 'flows/tides.ts:tides',
      parameters: { since: '2025-03-01', verbose: true, berth: '007' },
      schedules: [{ cron: '15 4 * * *', timezone: 'Europe/Madrid', day_or: false, active: true }],
      concurrency_limit: { limit: 2, collision_strategy: 'ENQUEUE' },
      concurrency: { limit: 1, key: '{berth}', total: 4, when_full: 'cancel-old' },
      rate_limit: { limit: 10, per_seconds: 0.5, key: '{berth}' },
      work_pool: { name: 'quay', job_variables: { image: '{{ image.image_name }}:{{ image.tag }}' } },
    },
    {
      schedules: [{ interval: 900, anchor_date: '2025-03-01T06:00:00.000Z', active: false }],
      triggers: [
        {
          type: 'event',
          expect: ['ship.arrived'],
          schedule_after: 7200,
          parameters: { ship: '{{ event.resource.id }}' },
        },
      ],
    },
  ]);
});

describe('reads the same', () => {
  const text = sample('clean');
  const utf16 = (content: string): Buffer => Buffer.from(content, 'utf16le');
  const utf32 = Buffer.from(Uint32Array.from([...`\ufeff${text}`], (character) => character.codePointAt(0)!).buffer);

  test.each([
    ['with a byte-order mark', `\ufeff${text}`],
    ['with CRLF', text.replaceAll('\n', '\r\n')],
    ['with CR', text.replaceAll('\n', '\r')],
    ['in UTF-16', utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
    ['in UTF-16 with no mark', utf16(text)],
    ['in big-endian UTF-16', utf16(`\ufeff${text}`).swap16()],
    ['in UTF-32', utf32],
  ])('%s', async (_, content) => expect(await check(content)).toEqual(clean));

  test('when untidy', async () => {
    const newNames = JSON.stringify(await check(sample('untidy'))).replaceAll('.projects.', '.deployments.');
    expect(JSON.parse(newNames.replaceAll('git_clone_project', 'git_clone'))).toEqual(clean);
  });

  test('with its deployments in deployment.yaml', async () => {
    const [head = '', list] = text.split('deployments:\n');
    expect(await check(head, {}, { 'deployment.yaml': `deployments:\n${list}` })).toEqual(clean);
  });

  test('beside a Kubernetes manifest', async () => {
    expect(
      await check(text, {}, { 'deployment.yaml': 'apiVersion: apps/v1\nkind: Deployment\n---\nkind: Service' }),
    ).toEqual(clean);
  });
});

test('an early deployment.yaml is one deployment', async () => {
  const { deployments } = await check(
    'name: p',
    {},
    { 'deployment.yaml': 'name: d\nentrypoint: f.ts:f\nschedule: {interval: 60}' },
  );
  expect(deployments).toMatchObject([{ name: 'd', schedules: [{ interval: 60 }] }]);
});

test("a deployment's own section replaces the project's, and an empty list is none", async () => {
  const step = (directory: string) => ({ 'tenuto.steps.set_working_directory': { directory } });
  const deployments = [undefined, null, [], step('own')].map((pull, n) => ({
    name: `d${n}`,
    entrypoint: 'f.ts:f',
    pull,
  }));
  const report = await check(JSON.stringify({ pull: [step('shared')], deployments }));
  expect(report.deployments.map(({ pull }) => pull)).toEqual([[step('shared')], [step('shared')], [], [step('own')]]);
});

test('`build: null` in a deployment turns the build off', async () => {
  const { deployments } = await check(
    `${deploymentWith('build: null')}build: [tenuto.steps.run_shell_script: {script: date}]`,
  );
  expect(deployments[0]?.build).toEqual([]);
});

test('a number among environment variables keeps its digits', async () => {
  const { deployments } = await check(deploymentWith('work_pool: {name: p, job_variables: {env: {A: 1.10, B: 2}}}'));
  expect(deployments[0]?.work_pool.job_variables).toEqual({ env: { A: '1.10', B: 2 } });
});

test('a register of flows is checked like the project', async () => {
  const register = { '.prefect/flows.json': '{\n"a": "f.ts:f",\n"b": "f.ts"\n}' };
  const { errors, warnings } = await check('deployments: [{name: d, flow_name: a}]', {}, register);
  expect([errors, warnings]).toMatchObject([[{ file: '.prefect/flows.json', line: 3 }], []]);
});

test('every problem is listed, each with file, line and fix', async () => {
  const { errors } = await check(
    deploymentWith(
      'paused: maybe',
      'concurrency_limit: -1',
      'parameters: [a]',
      'schedules:',
      '  - cron: 61 * * * *',
      '  - interval: 60',
      '    timezone: Europe/Pariss',
      'triggers:',
      '  - expect: a',
      '    posture: Sometimes',
      'version: "{{ $RELEASE }}"',
      'build:',
      '  - prefect.deployments.steps.git_clon: {}',
      '  - prefect.deployments.steps.git_clone:',
      '      branch: --upload-pack=x',
    ),
  );
  expect(errors.map(({ line }) => line)).toEqual([4, 5, 6, 8, 10, 13, 14, 16, 17, 18]);
  for (const { file, fix } of errors)
    expect([file, fix]).toEqual([expect.stringMatching(/prefect\.yaml$/), expect.stringMatching(/\w/)]);
});

test.each([
  [['schedule: {cron: 0 0 * * *, interval: 5}'], /exactly one of/],
  [['schedule: {timezone: UTC}'], /exactly one of/],
  [['schedules: [{cron: 0 0 * * *, slug: a}, {interval: 5, slug: a}]'], /slug "a"/],
  [['work_pool: {name: a/b}'], /:4: "name": A name needs/],
  [['work_pool: {work_queue_name: q}'], /Name the pool/],
  [['concurrency_limit: {limit: 1, collision_strategy: CANCEL}'], /Did you mean "CANCEL_NEW"/],
  [['concurrency: {limit: 1, when_full: cancel_old}'], /Did you mean "cancel-old"/],
  [['concurrency: {limit: 1, key: {tenant}}'], /"key" must be a template .* but is a mapping/],
  [['concurrency: {limit: 1, key: tenant}'], /in single braces/],
  [['concurrency: 2'], /must be a mapping/],
  [['rate_limit: {limit: 5}'], /"rate_limit" has no "per_seconds"/],
  [['rate_limit: {limit: 5, per_seconds: 1m}'], /a number with no unit/],
  [['pull:', '- tenuto.steps.set_working_directory:', '  directory: x'], /:6: "directory" .* belongs under it/],
  [['push: [prefect_gcp.deployments.steps.push_to_gcs: {bucket: b}]'], /no step "prefect_gcp/],
  [['build: [tenuto.steps.build_docker_image: {image_name: My App}]'], /no image name/],
  [['build: [tenuto.steps.run_shell_script: {script: "{{ $X }} now"}]'], /name of a program/],
  [['build: [tenuto.steps.run_shell_script: {script: "git fetch {{ $X }}"}]'], /option of git/],
])('%j is one error', async (lines, said) => {
  const { errors } = await check(deploymentWith(...lines), { X: '--upload-pack=x' });
  expect(errors.map(formatProblem)).toEqual([expect.stringMatching(said)]);
});

test.each([
  ['job_variables: {env: {A: b}}', /belongs under a deployment's "work_pool"/],
  ['cron: 0 0 * * *', /belongs in an entry of a deployment's "schedules"/],
  ['work_pool: {name: p, schedule: {interval: 5}}', /belongs in an entry of "deployments"/],
  ['work_pool: {name: p, image: i}', /belongs under "job_variables"/],
  ['concurrency: {limit: 1, key: }', /all runs share one key/],
  ['paramters: {a: "{{ $UNSET }}"}', /Did you mean "parameters"/],
  ['pull: [tenuto.steps.git_clone: {repository: r, access_token: abcdef}]', /stored unencrypted/],
])('%s is one warning', async (line, said) => {
  const { errors, warnings } = await check(deploymentWith(line));
  expect([errors, warnings.map(formatProblem)]).toEqual([[], [expect.stringMatching(said)]]);
  expect(warnings[0]?.line).toBe(4);
});

test.each([
  ['', 0],
  ['just text', 1],
  ['deployments: {a: {entrypoint: "f.ts:f"}}', 1],
  ['deployments: [{name: a, entrypoint: "f.ts:f"}, {name: a, entrypoint: "./f.ts:f"}]', 1],
  ['deployments: [{name: a, entrypoint: "f.ts:f"}, {name: a, entrypoint: "f.ts:g"}]', 0],
  [`name: ${'x'.repeat(1024 * 1024)}`, 1],
])('file %# has the errors it should', async (text, count) => expect((await check(text)).errors).toHaveLength(count));
