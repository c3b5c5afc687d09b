/* A flow's `retryDelaySeconds` function stays in Node. Its delays are listed when the run starts, unless it reads the error. */
import type { FlowOptions } from '../src/core/definitions/options.js';
import { registry } from '../src/core/definitions/registry.js';
import { optionsOf } from '../src/core/definitions/variants.js';
import { retryDelay } from '../src/core/rules/retry-rules.js';
import type { RetryDelayAnswer, RetryDelayRequest } from '../src/core/runs/protocol.js';
import { decodeValue } from '../src/core/values/decode.js';
import { encodeValue } from '../src/core/values/encode.js';

const MAX_LISTED_DELAYS = 1000;

/** `undefined` when the delays depend on the error. */
export function listRetryDelays(
  { retries = 0, retryDelaySeconds: delays }: FlowOptions,
  name: string,
): number[] | undefined {
  const length = Math.min(retries, typeof delays === 'number' ? 1 : delays ? MAX_LISTED_DELAYS : 0);
  let readsError = false;
  const event = {
    get error(): never {
      readsError = true;
      throw new Error('The flow has not failed yet.');
    },
  };
  const listed: number[] = [];
  try {
    while (listed.length < length && !readsError)
      listed.push(retryDelay(`flow "${name}"`, listed.length + 1, delays, event));
  } catch (error) {
    if (!readsError) throw error;
  }
  return readsError ? undefined : listed;
}

/** The local activity. A worker that has lost the flow gives no delay, and the next attempt looks for one that has it. */
export async function answerRetryDelay({
  flowName,
  variant,
  retry,
  error,
}: RetryDelayRequest): Promise<RetryDelayAnswer> {
  try {
    const definition = registry.flows.get(flowName);
    const delays = definition && optionsOf({ definition, variant }).retryDelaySeconds;
    return { seconds: retryDelay(`flow "${flowName}"`, retry, delays, { error: decodeValue(error) as Error }) };
  } catch (thrown) {
    return { thrown: encodeValue(thrown, { lenient: true }) };
  }
}
