/* A thread that works out configuration values, one after another. It has its own libraries, globals and environment, and can only read. */
import { isDeepStrictEqual } from 'node:util';
import { parentPort, workerData } from 'node:worker_threads';
import { recordValue } from '../../../activities/record-value.js';
import { createLeftOut, LEFT_OUT_GLOBAL } from '../../../src/core/left-out.js';
import type { RecordedValue, Wanted } from '../../../src/core/runs/recorded.js';
import { CLASS_OF_GLOBAL } from '../../../src/core/values/instance-of.js';
import { messageOf } from '../../../src/util/errors.js';
import { barEffects } from './bar-effects.js';

export interface ConfigSlice {
  /** The module that `linkSlice` made. */
  code: string;
  variable: string;
  wanted: Wanted;
}

export interface ConfigJob {
  slices: ConfigSlice[];
  env: NodeJS.ProcessEnv;
  argv: string[];
}

/** `failure` goes on from "the value, which". */
export type ConfigAnswer = { recorded: RecordedValue } | { failure: string };

const { slices, env, argv } = workerData as ConfigJob;

/** Node runs a module once for each address, so each round has its own. */
async function evaluate({ code, variable, wanted }: ConfigSlice, round: number): Promise<RecordedValue> {
  const source = Buffer.from(`${code}\n// ${round}\n//# sourceURL=tenuto-configuration`).toString('base64');
  const { found } = (await import(`data:text/javascript;base64,${source}`)) as { found: { value: unknown } };
  return recordValue(found.value, wanted, variable);
}

async function workOut(slice: ConfigSlice): Promise<ConfigAnswer> {
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
  const recorded = await evaluate(slice, 1);
  // Tasks see the module's own value, which this copy stands for only if it always comes out the same.
  const isSteady = isDeepStrictEqual(recorded, await evaluate(slice, 2));
  return isSteady ? { recorded } : { failure: 'differs each time that its module loads' };
}

/** No answer counts after a failure, so a library cannot hide a barred call by catching its error. */
const answer = (given: ConfigAnswer): void => parentPort!.postMessage(given);

async function answerAll(): Promise<void> {
  for (const slice of slices) {
    const given = await workOut(slice);
    answer(given);
    if ('failure' in given) return;
  }
}

process.argv = argv;
Object.assign(globalThis, {
  [LEFT_OUT_GLOBAL]: createLeftOut(() => undefined),
  [CLASS_OF_GLOBAL]: (type: unknown) => type,
});
barEffects((name) => answer({ failure: `cannot be worked out again without repeating a call of ${name}` }));
answerAll().catch((error: unknown) => answer({ failure: `could not be worked out (${messageOf(error)})` }));
