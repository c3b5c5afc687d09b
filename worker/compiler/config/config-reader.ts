import { Worker } from 'node:worker_threads';
import type { ConfigReader } from '../../../activities/record-config.js';
import { type RecordedValue, variableOf, type Wanted } from '../../../src/core/runs/recorded.js';
import { messageOf } from '../../../src/util/errors.js';
import { cachedBuild } from '../bundle/build-cache.js';
import type { ConfigAnswer, ConfigJob, ConfigSlice } from './config-thread.js';

const FIX = 'Work it out in a task, or pass it to the flow as a parameter.';

const failed = (variable: string, failure: string) => ({
  problem: `A flow reads \`${variable}\`, which ${failure}. ${FIX}`,
});
const failureOf = (error: unknown): string => `could not be worked out (${messageOf(error)})`;

/** The answers in order, up to the first failure. */
async function runInThread(slices: ConfigSlice[]): Promise<ConfigAnswer[]> {
  const main = await cachedBuild(['config thread'], async (inputs) =>
    (await import('./link-slice.js')).linkThread(inputs),
  );
  const job: ConfigJob = { slices, env: { ...process.env }, argv: process.argv };
  // With no flags and no environment at its start it preloads nothing, and what it prints goes nowhere.
  const thread = new Worker(main, { eval: true, workerData: job, execArgv: [], env: {}, stdout: true, stderr: true });
  return new Promise<ConfigAnswer[]>((resolve) => {
    const answers: ConfigAnswer[] = [];
    function take(answer: ConfigAnswer): void {
      answers.push(answer);
      if ('failure' in answer || answers.length === slices.length) resolve([...answers]);
    }
    thread.on('message', take);
    thread.on('error', (error) => take({ failure: failureOf(error) }));
    thread.once('exit', () => take({ failure: failureOf('its code called process.exit') }));
  }).finally(() => thread.terminate());
}

/** One thread takes all, so that libraries load once. A failure counts only for a thread's first value, which no other has disturbed. */
async function evaluateAll(slices: ConfigSlice[]): Promise<RecordedValue[]> {
  const values: RecordedValue[] = [];
  while (values.length < slices.length) {
    const rest = slices.slice(values.length);
    const answers = await runInThread(rest).catch((error: unknown): ConfigAnswer[] => [{ failure: failureOf(error) }]);
    for (const [index, answer] of answers.entries()) {
      if ('recorded' in answer) values.push(answer.recorded);
      else if (index === 0) values.push(failed(rest[0]!.variable, answer.failure));
    }
  }
  return values;
}

async function sliceOf(
  entries: readonly string[],
  name: string,
  wanted: Wanted,
): Promise<ConfigSlice | { problem: string }> {
  const variable = variableOf(name);
  try {
    const code = await cachedBuild(['config', entries, name, wanted], async (inputs) =>
      (await import('./link-slice.js')).linkSlice(entries, name, wanted, inputs),
    );
    if (code !== null) return { code, variable, wanted };
    return {
      problem: `A flow reads \`${variable}\` (${name}), which this worker's files do not have. Start a new run.`,
    };
  } catch (error) {
    return failed(variable, failureOf(error));
  }
}

async function workOut(entries: readonly string[], needed: [string, Wanted][]): Promise<RecordedValue[]> {
  const linked = [];
  for (const [name, wanted] of needed) linked.push(await sliceOf(entries, name, wanted));
  const slices = linked.filter((each) => 'code' in each);
  const values = await evaluateAll(slices);
  return linked.map((each) => ('code' in each ? values[slices.indexOf(each)]! : each));
}

/** Reads the module-level values of `entries` and their imports. Like a module, it works each out once. */
export function configReaderFor(entries: readonly string[]): ConfigReader {
  const known = new Map<string, Promise<RecordedValue>>();
  const keyOf = (need: [string, Wanted]): string => JSON.stringify(need);
  return async (needed) => {
    const unknown = needed.filter((need) => !known.has(keyOf(need)));
    const working = workOut(entries, unknown);
    for (const [index, need] of unknown.entries())
      known.set(
        keyOf(need),
        working.then((values) => values[index]!),
      );
    return new Map(await Promise.all(needed.map(async (need) => [need[0], await known.get(keyOf(need))!] as const)));
  };
}
