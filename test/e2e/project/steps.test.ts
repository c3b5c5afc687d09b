import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import type { JsonObject } from '../../../src/util/json.js';
import { runPullSteps } from '../../../src/project/steps/run-pull-steps.js';
import { tempDir, tempProject, testBackend, IS_LONG_RUN } from '../../support/index.js';
import { useLocalS3 } from '../../support/s3.js';

const backend = await testBackend();

async function run(directory: string, ...steps: JsonObject[]) {
  const lines: string[] = [];
  const env = { ...process.env, npm_config_offline: 'true' };
  return { ...(await runPullSteps(steps, { backend, directory, env, log: (line) => lines.push(line) })), lines };
}
const echo = (text: string): JsonObject => ({ 'tenuto.steps.run_shell_script': { script: `echo ${text}` } });

describe.concurrent("the user's own steps", () => {
  const project = tempProject({
    'steps/util.ts': `
      export const readPlace = ({ n }: { n: number }) => ({ place: { cwd: process.cwd(), n: n + 1 } });
      export async function fail() { throw new Error('no luck'); }`,
    'steps/needs.ts': `export { shout } from 'shouting';`,
    'vendor/shouting/package.json':
      '{ "name": "shouting", "version": "1.0.0", "type": "module", "exports": { "import": "./index.js" } }',
    'vendor/shouting/index.js': 'export const shout = ({ text }) => ({ loud: text.toUpperCase() });',
    'app/file': '',
  });

  test('come from a module, named as a path or as in Python, and run in the working directory', async () => {
    const { lines, directory } = await run(
      project,
      { 'steps/util.ts:readPlace': { id: 'first', n: 1 } },
      { 'tenuto.steps.set_working_directory': { directory: 'steps' } },
      { 'util.read_place': { n: '{{ first.place.n }}' } },
      echo('{{ first.place.cwd }} {{ place.cwd }} {{ place.n }}'),
    );
    expect([lines.at(-1), directory]).toEqual([`${project} ${project}/steps 3`, `${project}/steps`]);
  });

  test.runIf(IS_LONG_RUN).for(['shouting.shout', 'steps.needs.shout'])(
    '%s gets what it requires, outside the project',
    async (name) => {
      const folder = tempProject(
        Object.fromEntries(
          ['steps/needs.ts', 'vendor/shouting/package.json', 'vendor/shouting/index.js'].map((file) => [
            file,
            readFileSync(join(project, file), 'utf8'),
          ]),
        ),
      );
      const { lines } = await run(
        folder,
        { [name]: { requires: './vendor/shouting', text: 'hey' } },
        echo('{{ loud }}'),
      );
      expect([lines.at(-1), existsSync(join(folder, 'node_modules', 'shouting'))]).toEqual(['HEY', false]);
    },
  );

  test.for([
    ['steps.util.fail', /steps\.util\.fail failed\. no luck/],
    ['steps.util.fial', /no function "fial"\. Did you mean "fail"/],
    ['absent.step', /"requires"/],
  ] as const)('%s fails with its cause', ([name, said]) => expect(run(project, { [name]: {} })).rejects.toThrow(said));
});

test('a project goes to S3 and comes back', async () => {
  const { endpoint } = await useLocalS3('code');
  const project = tempProject({ 'flows/día 1.ts': 'text', '.prefectignore': '*.log', 'run.log': '' });
  const credentials = {
    aws_access_key_id: 'testing',
    aws_secret_access_key: 'testing',
    aws_client_parameters: { endpoint_url: endpoint },
  };
  await run(project, {
    'prefect_aws.projects.steps.push_project_to_s3': { bucket: 'code', folder: 'app', credentials },
  });
  await run(tempProject({ other: '' }), {
    'prefect_aws.deployments.steps.push_to_s3': { bucket: 'code', folder: 'app-2' },
  });

  const pull = (inputs: JsonObject) =>
    run(tempDir(), { 'prefect_aws.deployments.steps.pull_from_s3': { bucket: 'code', ...inputs } });
  const { directory } = await pull({ folder: '/app/' });
  expect(readdirSync(directory).sort()).toEqual(['.prefectignore', 'flows', 'package.json']);
  expect(readFileSync(join(directory, 'flows', 'día 1.ts'), 'utf8')).toBe('text');
  await expect(pull({ folder: 'ap' })).rejects.toThrow(/is empty/);
  await expect(pull({ bucket: 'absent' })).rejects.toThrow(/s3:\/\/absent.*does not exist/);
});
