import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { type ConfigReader, recordValue } from '../../../activities/record-config.js';
import { createLeftOut } from '../../../src/core/left-out.js';
import { type RecordedValue, variableOf, type Wanted } from '../../../src/core/runs/recorded.js';
import { messageOf } from '../../../src/util/errors.js';
import { processWide } from '../../../src/util/process-wide.js';
import { cachedBuild } from '../bundle/build-cache.js';

const FIX = 'Work it out in a task, or pass it to the flow as a parameter.';

async function evaluate(code: string): Promise<unknown> {
  processWide('leftOut', () => createLeftOut(() => undefined));
  // Node runs a module once for each address.
  const source = Buffer.from(`${code}\n// ${randomUUID()}\n//# sourceURL=tenuto-configuration`).toString('base64');
  const { found } = (await import(`data:text/javascript;base64,${source}`)) as { found: { value: unknown } };
  return found.value;
}

async function workOut(entries: readonly string[], name: string, wanted: Wanted): Promise<RecordedValue> {
  const variable = variableOf(name);
  try {
    const code = await cachedBuild(['config', entries, name, wanted], async (inputs) =>
      (await import('./link-slice.js')).linkSlice(entries, name, wanted, inputs),
    );
    if (code === null) {
      return {
        problem: `A flow reads \`${variable}\` (${name}), which this worker's files do not have. Start a new run.`,
      };
    }
    const first = recordValue(await evaluate(code), wanted, variable);
    // Tasks see the module's own value, which this copy stands for only if it always comes out the same.
    if (isDeepStrictEqual(first, recordValue(await evaluate(code), wanted, variable))) return first;
    return { problem: `A flow reads \`${variable}\`, which differs each time that its module loads. ${FIX}` };
  } catch (error) {
    return { problem: `A flow reads \`${variable}\`, which could not be worked out (${messageOf(error)}). ${FIX}` };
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
