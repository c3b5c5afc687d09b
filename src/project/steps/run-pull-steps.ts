import { resolve } from 'node:path';
import type { Backend } from '../../platform/backend.js';
import type { JsonObject } from '../../util/json.js';
import { Diagnostics } from '../problems.js';
import type { ExecOptions } from '../run-program.js';
import { StepOutputs } from '../templates/step-outputs.js';
import { StoredValues } from '../templates/stored-values.js';
import { fromJson } from '../yaml/tree.js';
import { readSteps } from './read-steps.js';
import { runSteps } from './run-steps.js';

interface PulledCode {
  /** What the entrypoint is relative to: the last `directory` that a step gave. */
  directory: string;
  /** The values of the blocks that were read, to mask in whatever is printed later. */
  secrets: string[];
}

/** Runs a deployment's stored pull steps, starting in `directory`. The process's own working directory stays. */
export async function runPullSteps(
  steps: JsonObject[],
  { backend, directory, env, log, signal }: Omit<ExecOptions, 'secrets'> & { backend: Backend },
): Promise<PulledCode> {
  const problems = new Diagnostics();
  const read = readSteps(fromJson(steps, { file: 'pull', line: null, key: 'pull' }), problems);
  problems.throwErrors();
  const run = {
    directory,
    log,
    signal,
    values: new StoredValues(async () => backend, env),
    outputs: new StepOutputs(),
  };
  await runSteps(read, run);
  const last = run.outputs.find('directory');
  const end = typeof last === 'object' && 'value' in last && typeof last.value === 'string' ? last.value : '.';
  return { directory: resolve(run.directory, end), secrets: [...run.values.secrets.keys()] };
}
