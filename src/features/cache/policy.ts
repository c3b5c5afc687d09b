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

export const INPUTS: InputsPolicy = inputsWithout([]);
export const TASK_SOURCE: CachePolicy = { ingredient: 'taskSource' };
export const RUN_ID: CachePolicy = { ingredient: 'runId' };
export const FLOW_PARAMETERS: CachePolicy = { ingredient: 'flowParameters' };
export const NO_CACHE: CachePolicy = { ingredient: 'none' };
