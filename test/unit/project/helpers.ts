import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll } from 'vitest';
import type { Json, JsonObject } from '../../../src/util/json.js';
import { checkProjectFiles, type ProjectReport } from '../../../src/project/config/check-project-files.js';
import { Diagnostics } from '../../../src/project/problems.js';
import { readSteps } from '../../../src/project/steps/read-steps.js';
import { runSteps } from '../../../src/project/steps/run-steps.js';
import { StepOutputs } from '../../../src/project/templates/step-outputs.js';
import { StoredValues } from '../../../src/project/templates/stored-values.js';
import { fromJson } from '../../../src/project/yaml/tree.js';
import type { Environment } from '../../../src/platform/settings.js';

const root = realpathSync(mkdtempSync(join(tmpdir(), 'tenuto-project-')));
afterAll(() => rmSync(root, { recursive: true, force: true }));

export function folderWith(files: Record<string, string | Buffer> = {}): string {
  const folder = mkdtempSync(join(root, 'p'));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export const noServer = (): Promise<never> => Promise.reject(new Error('This must need no server.'));

/** Checks a prefect.yaml in a folder that has the flow files `f.ts` and `flows/tides.ts`. */
export function check(yaml: string | Buffer, env: Environment = {}, others = {}): Promise<ProjectReport> {
  return checkProjectFiles(
    folderWith({ 'prefect.yaml': yaml, 'f.ts': '', 'flows/tides.ts': '', ...others }),
    noServer,
    env,
  );
}

/** A file whose one deployment has `lines`, starting on line 4. */
export const deploymentWith = (...lines: string[]): string =>
  ['deployments:', '  - name: d', '    entrypoint: f.ts:f', ...lines.map((line) => `    ${line}`), ''].join('\n');

/** Runs steps as a deploy does. `env` is added to this process's. */
export async function runSection(
  steps: JsonObject[],
  { directory = folderWith(), env = {} }: { directory?: string; env?: Environment } = {},
) {
  const problems = new Diagnostics();
  const read = readSteps(fromJson(steps, { file: 'build', line: null, key: 'build' }), problems);
  problems.throwErrors();
  const lines: string[] = [];
  const outputs = new StepOutputs();
  await runSteps(read, {
    directory,
    outputs,
    values: new StoredValues(noServer, { ...process.env, ...env }),
    log: (line) => lines.push(line),
  });
  return { lines, output: (path: string): Json => (outputs.find(path) as { value: Json }).value };
}
