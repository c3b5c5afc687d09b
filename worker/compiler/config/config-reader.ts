import { Worker } from 'node:worker_threads';
import type { ConfigReader } from '../../../activities/record-config.js';
import { type RecordedValue, variableOf, type Wanted } from '../../../src/core/runs/recorded.js';
import { messageOf } from '../../../src/util/errors.js';
import { cachedBuild } from '../bundle/build-cache.js';
import type { ConfigAnswer, ConfigJob } from './config-thread.js';

const FIX = 'Work it out in a task, or pass it to the flow as a parameter.';

async function runInThread(job: ConfigJob): Promise<ConfigAnswer> {
  const main = await cachedBuild(['config thread'], async (inputs) =>
    (await import('./link-slice.js')).linkThread(inputs),
  );
  // With no flags and no environment at its start it preloads nothing, and what it prints goes nowhere.
  const thread = new Worker(main, { eval: true, workerData: job, execArgv: [], env: {}, stdout: true, stderr: true });
  return new Promise<ConfigAnswer>((resolve, reject) => {
    thread.once('message', resolve);
    thread.on('error', reject);
    thread.once('exit', () => reject(new Error('its code called process.exit')));
  }).finally(() => thread.terminate());
}

async function workOut(entries: readonly string[], name: string, wanted: Wanted): Promise<RecordedValue> {
  const variable = variableOf(name);
  const failed = (failure: string) => ({ problem: `A flow reads \`${variable}\`, which ${failure}. ${FIX}` });
  try {
    const code = await cachedBuild(['config', entries, name, wanted], async (inputs) =>
      (await import('./link-slice.js')).linkSlice(entries, name, wanted, inputs),
    );
    if (code === null) {
      return {
        problem: `A flow reads \`${variable}\` (${name}), which this worker's files do not have. Start a new run.`,
      };
    }
    const answer = await runInThread({ code, variable, wanted, env: { ...process.env }, argv: process.argv });
    return 'recorded' in answer ? answer.recorded : failed(answer.failure);
  } catch (error) {
    return failed(`could not be worked out (${messageOf(error)})`);
  }
}

/** Reads the module-level values of `entries` and their imports. Like a module, it works each out once. */
export function configReaderFor(entries: readonly string[]): ConfigReader {
  const known = new Map<string, Promise<RecordedValue>>();
  return (name, wanted) => {
    const key = JSON.stringify([name, wanted]);
    if (!known.has(key)) known.set(key, workOut(entries, name, wanted));
    return known.get(key)!;
  };
}
