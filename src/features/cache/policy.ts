import type { CachePolicy } from '../../core/definitions/options.js';
import { UsageError } from '../../util/errors.js';

interface InputsPolicy extends CachePolicy {
  /** Leaves inputs out of the key: by position, by parameter name, or by key in an argument that is an object. */
  without(...inputs: (string | number)[]): InputsPolicy;
}

function inputsWithout(leftOut: readonly (string | number)[]): InputsPolicy {
  const without = (...inputs: (string | number)[]): InputsPolicy => {
    if (inputs.every((input) => typeof input === 'string' || Number.isInteger(input))) {
      return inputsWithout([...leftOut, ...inputs]);
    }
    throw new UsageError('INPUTS.without() takes parameter names or positions: INPUTS.without("client", 2).');
  };
  // Not enumerable, so that the policy is data and can be given to `with()` inside a flow.
  return Object.defineProperty({ ingredient: 'inputs', leftOut }, 'without', { value: without }) as InputsPolicy;
}

/**
 * Adds the task's arguments to the cache key. One that cannot be hashed fails the run: leave it out with `without`.
 *
 * @example
 * ```ts
 * import { INPUTS, task } from 'tenuto';
 *
 * export const size = task({ name: 'size', cachePolicy: INPUTS }, (text: string) => text.length);
 * ```
 */
export const INPUTS: InputsPolicy = inputsWithout([]);
/** Adds the text of the task's function to the cache key, without the functions that it calls. */
export const TASK_SOURCE: CachePolicy = { ingredient: 'taskSource' };
/** Adds the flow run's id to the cache key. Outside a flow it never hits. */
export const RUN_ID: CachePolicy = { ingredient: 'runId' };
/** Adds the flow run's parameters to the cache key. Outside a flow it never hits. */
export const FLOW_PARAMETERS: CachePolicy = { ingredient: 'flowParameters' };
/** Turns caching off, whatever else is set. */
export const NO_CACHE: CachePolicy = { ingredient: 'none' };
