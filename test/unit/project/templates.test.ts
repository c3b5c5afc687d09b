import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { Backend } from '../../../src/platform/backend.js';
import { insertForLater } from '../../../src/project/config/resolution.js';
import { formatProblem } from '../../../src/project/problems.js';
import { redact } from '../../../src/platform/secrets/redact.js';
import { runPullSteps } from '../../../src/project/steps/run-pull-steps.js';
import { resolveAtRunTime } from '../../../src/project/templates/resolve-at-run-time.js';
import { check, deploymentWith, folderWith } from './helpers.js';

// These templates name no variable or block, so nothing reaches for the server.
const backend = undefined as unknown as Backend;

test('templates are filled in before values are validated', async () => {
  const yaml = deploymentWith(
    'schedules: [{cron: {{ $CRON }}, active: {{ $ON }}}, {interval: {{ $N }}}]',
    'concurrency_limit: {{ $N }}',
    'triggers: [{enabled: {{ $ON }}, threshold: {{ $N }}, within: 60}]',
  );
  expect(await check(yaml, { CRON: '0 6 * * *', ON: 'False', N: '30' })).toMatchObject({
    errors: [],
    deployments: [
      {
        schedules: [{ cron: '0 6 * * *', active: false }, { interval: 30 }],
        concurrency_limit: { limit: 30 },
        triggers: [{ enabled: false, threshold: 30 }],
      },
    ],
  });
  expect((await check(yaml, { CRON: 'soon', ON: 'no', N: '30' })).errors).toMatchObject([{ line: 4 }]);
});

test.each([
  ['schedule: {cron: "{{ $CRON }}"}', /CRON is not set/],
  ['version: "{{ revison.stdout }}"', /"revison". Did you mean "revision"/],
  ['version: "{{ revision.out }}"', /no output "out". It has: stdout, stderr/],
  ['tags: ["{{ prefect.blocks.secret.a }}"]', /block's value cannot go here/],
])('a missing value is named, once: %s', async (line, said) => {
  const { errors } = await check(
    deploymentWith(line, 'build: [tenuto.steps.run_shell_script: {id: revision, script: date}]'),
  );
  expect(errors.map(formatProblem)).toEqual([expect.stringMatching(said)]);
});

test("event templates, a shell's ${…} and Go templates are left alone", async () => {
  const parameters = {
    a: '{{ event }}',
    b: '{% for tag in event.payload.tags %}{{ tag }}{% endfor %}',
    c: '{{ $STAGE }}',
  };
  const script = `docker inspect --format '{{.Id}}' "\${IMAGE:-app}"`;
  const { deployments, errors } = await check(
    deploymentWith(
      `triggers: ${JSON.stringify([{ parameters }])}`,
      `pull: ${JSON.stringify([{ 'tenuto.steps.run_shell_script': { script } }])}`,
    ),
    { STAGE: 'prod', IMAGE: 'other' },
  );
  expect(errors).toEqual([]);
  expect(deployments[0]?.triggers[0]?.parameters).toEqual({ ...parameters, c: 'prod' });
  expect(deployments[0]?.pull).toEqual([{ 'tenuto.steps.run_shell_script': { script } }]);
});

test('a stored pull step holds no credentials from the environment', async () => {
  const inputs =
    '{repository: "https://u:{{ $GH_TOKEN }}@example.com/r", branch: "{{ $BRANCH }}", access_token: "{{ $OTHER }}"}';
  const env = { GH_TOKEN: 'hunter2', OTHER: 'hunter2', BRANCH: 'next' };
  const report = await check(deploymentWith(`pull: [tenuto.steps.git_clone: ${inputs}]`), env);
  expect(report.deployments[0]?.pull).toMatchObject([{ 'tenuto.steps.git_clone': { branch: 'next' } }]);
  expect(JSON.stringify(report)).not.toContain('hunter2');
});

describe('a value that is filled in at deploy is not read again at run time', () => {
  test('in job variables', async () => {
    const text = fc
      .array(fc.constantFrom('{', '{{', '}}', ' ', '"', '$A', '{{ $A }}', '\\', '\n'))
      .map((parts) => parts.join(''));
    const property = fc.asyncProperty(text, async (value) => {
      expect((await resolveAtRunTime(insertForLater(value, new Map()), { backend, env: { A: 'read' } })).value).toBe(
        value,
      );
    });
    await fc.assert(property, { seed: 7, numRuns: 300 });
  });

  test('in a script', async () => {
    const value = '{{ $A }} "; echo injected; $(echo injected)';
    const yaml = deploymentWith(`pull: [tenuto.steps.run_shell_script: {script: 'sh -c "echo {{ $VALUE }}"'}]`);
    const { pull } = (await check(yaml, { VALUE: value })).deployments[0]!;
    const lines: string[] = [];
    await runPullSteps(pull, {
      backend,
      directory: folderWith(),
      env: { ...process.env, A: 'read' },
      log: (line) => lines.push(line),
    });
    expect(lines.at(-1)).toBe(value);
  });
});

test("a block's value in a step's output is stored as the block's template", () => {
  const secrets = new Map([['s3cret', 'secret.a.value']]);
  expect(insertForLater('x-s3cret-y', secrets)).toBe('x-{{ prefect.blocks.secret.a.value }}-y');
});

test('a secret is masked in each usual spelling', () => {
  const secret = 'p@ss "word"\nsecond line';
  const spellings = [
    secret,
    'second line',
    JSON.stringify(secret).slice(1, -1),
    encodeURIComponent(secret),
    btoa(secret).replace(/=+$/, ''),
  ];
  for (const spelling of spellings) expect(redact(`<${spelling}>`, [secret])).toBe('<********>');
  expect(redact('https://me:pw@example.com/a@b', [])).toBe('https://********@example.com/a@b');
});
