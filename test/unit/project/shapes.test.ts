import { expect, test } from 'vitest';
import { readDeclaration } from '../../../src/project/config/declaration.js';
import { applyOverrides } from '../../../src/project/deploy/overrides.js';
import { Diagnostics, formatProblem } from '../../../src/project/problems.js';
import { parseYaml } from '../../../src/project/yaml/read-yaml.js';
import type { MapNode } from '../../../src/project/yaml/tree.js';
import type { Json } from '../../../src/util/json.js';
import { check, deploymentWith } from './helpers.js';

async function report(...given: Parameters<typeof check>) {
  const { deployments, errors, warnings } = await check(...given);
  return { deployment: deployments[0]!, errors: errors.map(formatProblem), warnings: warnings.map(formatProblem) };
}

const FULL = {
  name: 'p',
  pull: [{ 'tenuto.steps.run_shell_script': { id: 'a', script: 'date', env: { A: 'b' }, stream_output: true } }],
  deployments: [
    {
      name: 'd',
      entrypoint: 'f.ts:f',
      version: '1',
      description: 'text',
      tags: ['t'],
      paused: true,
      parameters: { a: 1 },
      concurrency_limit: { limit: 1, collision_strategy: 'ENQUEUE' },
      schedule: { interval: 60 },
      schedules: [{ cron: '0 0 * * *', timezone: 'UTC', parameters: { a: 2 } }],
      triggers: [{ type: 'sequence', parameters: { a: 3 }, triggers: [{ expect: ['e'], match: { k: 'v' } }] }],
      work_pool: { name: 'w', job_variables: { env: { A: 'b' } } },
    },
  ],
};

/** Each copy of `value` in which one value, at any depth, is `wrong`. */
function replacements(value: Json, wrong: Json): Json[] {
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) =>
    [wrong, ...replacements(inner, wrong)].map((changed) =>
      Array.isArray(value) ? value.with(Number(key), changed) : { ...value, [key]: changed },
    ),
  );
}

test.each<[Json]>([[{ stray: null }], [[{ stray: null }]], [{ stray: { stray: null } }], [['stray']]])(
  '%j in place of any value is kept or reported',
  async (wrong) => {
    expect(await report(JSON.stringify(FULL))).toMatchObject({ errors: [], warnings: [] });
    const dropped: string[] = [];
    for (const file of replacements(FULL, wrong).map((each) => JSON.stringify(each))) {
      const { deployments, errors, warnings } = await check(file);
      if (errors.length + warnings.length === 0 && !JSON.stringify(deployments).includes('stray')) dropped.push(file);
    }
    expect(dropped).toEqual([]);
  },
);

test("the blanks of Prefect's scaffolds get no warning", async () => {
  const blanks = [
    'schedule: {cron: null, timezone: null}',
    'infra_overrides: {}',
    'path:',
    'work_queue_name:',
    'tags: {}',
  ];
  expect(await report(deploymentWith(...blanks))).toMatchObject({ errors: [], warnings: [] });
});

test('tags may be a YAML set', async () => {
  const text = `definitions: {all: &all {sea}}\n${deploymentWith('tags:', '  <<: *all', '  ? daily')}`;
  expect(await report(text)).toMatchObject({ deployment: { tags: ['sea', 'daily'] }, errors: [], warnings: [] });
});

test.each([
  ['apiVersion: v1\nkind: Pod\n---\napiVersion: v1\nkind: Secret', /is a Kubernetes manifest, and no project file/],
  ['kind: Pod\napiVersion: v1\nmetadata:\n  {{- include "labels" . }}', /is a Kubernetes manifest/],
  ['services:\n  db: {image: postgres}', /is a Docker Compose file/],
  ['name: ci\non: push\njobs: {}', /is a GitHub Actions workflow/],
  [`${deploymentWith()}---\napiVersion: v1\nkind: Pod`, /:4: A second document .* another file/],
])('%j is named for what it is', async (text, said) => {
  expect(await report(text)).toMatchObject({ errors: [expect.stringMatching(said)], warnings: [] });
});

test('an anchor with no offset is local time, with a warning where Prefect reads it otherwise', async () => {
  const withAnchor = (anchor: string, zone: string) =>
    report(deploymentWith(`schedule: {interval: 3600, anchor_date: "${anchor}", timezone: ${zone}}`));
  expect(await withAnchor('2026-02-01T08:00:00', 'Asia/Tokyo')).toMatchObject({
    deployment: { schedules: [{ anchor_date: '2026-01-31T23:00:00.000Z' }] },
    warnings: [expect.stringMatching(/:4: .*Prefect.* 2026-01-31T23:00:00Z .* 2026-02-01T08:00:00Z /)],
  });
  expect((await withAnchor('2026-02-01T08:00:00+09:00', 'Asia/Tokyo')).warnings).toEqual([]);
  expect((await withAnchor('2026-02-01T08:00:00', 'Europe/London')).warnings).toEqual([]);
});

const ENV_LIST = '{env: [{name: A, value: 1.10}, B=x=y, {C: z}, {name: D}]}';
const ENV = { A: '1.10', B: 'x=y', C: 'z', D: '' };

test('env may be a list, in a pool and in a trigger', async () => {
  const lines = [`work_pool: {name: p, job_variables: ${ENV_LIST}}`, `triggers: [{job_variables: ${ENV_LIST}}]`];
  const variables = { job_variables: { env: ENV } };
  expect(await report(deploymentWith(...lines))).toMatchObject({
    deployment: { work_pool: variables, triggers: [variables] },
    errors: [],
  });
});

test('a flag adds to an env that is a list', async () => {
  const problems = new Diagnostics();
  const entry = parseYaml(`work_pool: {name: p, job_variables: ${ENV_LIST}}`, 'f', problems) as MapNode;
  const changed = await applyOverrides(entry, { jobVariable: ['env.E=e'] }, problems);
  expect(readDeclaration(changed, problems).work_pool.job_variables).toEqual({ env: { ...ENV, E: 'e' } });
});

test('a key beside the list in a trigger file is reported', async () => {
  const problems = new Diagnostics();
  const entry = parseYaml('name: d', 'f', problems) as MapNode;
  await applyOverrides(entry, { trigger: ['{"triggers": [{"expect": "a"}], "within": 5}'] }, problems);
  expect(problems.warnings.map(formatProblem)).toEqual([expect.stringMatching(/"within" is ignored/)]);
});

test("a section that another file's overrules is reported", async () => {
  const pull = 'pull: [tenuto.steps.set_working_directory: {directory: a}]\n';
  const { warnings } = await report(pull, {}, { 'deployment.yaml': pull + deploymentWith() });
  expect(warnings).toEqual([expect.stringMatching(/deployment.yaml:1: "pull" is ignored/)]);
});

const withPart = (keys: string): string => `triggers: [{require: any, triggers: [{expect: a, ${keys}}]}]`;

test('a part of a trigger may have keys that change nothing', async () => {
  const { deployment, errors } = await report(deploymentWith(withPart('enabled: yes, name: n, parameters: {}')));
  expect([errors, deployment]).toEqual([[], (await report(deploymentWith(withPart('')))).deployment]);
});

test.each([
  [withPart('enabled: false'), /"enabled": A part cannot be turned off/],
  [withPart('parameters: {a: 1}'), /"parameters": .* outermost trigger/],
  [
    'work_pool: {name: p, job_variables: {env: [{name: K, valueFrom: {a: b}}]}}',
    /valueFrom.* K .*prefect.blocks.secret/,
  ],
  ['work_pool: {name: p, job_variables: {env: [K]}}', /NAME=value/],
])('%s is one error', async (line, said) => {
  expect((await report(deploymentWith(line))).errors).toEqual([expect.stringMatching(said)]);
});

test('one unset variable is one error, however often it is used', async () => {
  const uses = deploymentWith(
    'version: "{{ $GONE }}"',
    'tags: ["{{$GONE}}", "a-{{ $GONE }}"]',
    'concurrency_limit: "{{ $GONE }}"',
    'schedules: [{cron: "{{ $GONE }}"}]',
    'triggers: [{within: "{{ $GONE }}", parameters: {a: "{{ $GONE }}"}}]',
    'work_pool: {name: "{{ $GONE }}", job_variables: {env: [{name: A, value: "{{ $GONE }}"}, "{{ $GONE }}"]}}',
    'description: "{{ $OTHER }}"',
  );
  const build = 'build: [tenuto.steps.run_shell_script: {script: "echo {{ $GONE }}"}]';
  expect(await report(uses + build)).toMatchObject({
    errors: [expect.stringMatching(/:4: .*GONE is not set.* 6 more lines/), expect.stringMatching(/:10: .*OTHER/)],
    warnings: [],
  });
});

test('accents that are separate characters get a warning', async () => {
  const { warnings } = await report(deploymentWith('tags: [mar\u00e9e]', 'triggers: [{expect: mare\u0301e}]'));
  expect(warnings).toEqual([expect.stringMatching(/:5: "expect" has accents .* Write mar\u00e9e/)]);
});
