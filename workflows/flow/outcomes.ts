/* What a flow that takes its state from several runs tells about them. */
import type { RunFuture } from '../../src/core/futures/future.js';
import { errorOf, isState, type State } from '../../src/core/states/state.js';
import { decodeValue } from '../../src/core/values/decode.js';
import { encodeValue } from '../../src/core/values/encode.js';

const RETURNED_NOTHING =
  'The flow returned nothing, so it takes its state from its tasks and subflows, even from those whose errors it ' +
  'caught. To complete anyway, return a value or Completed().';

/** Gives the error of `combined` the `states` that it was combined from. */
export function withStates(combined: State, states: readonly State[]): State {
  // A copy, since one of the states holds the error itself, and a state that contains itself cannot travel.
  const error = decodeValue(encodeValue(errorOf(combined), { lenient: true })) as Error & { states?: unknown };
  const { states: own = [] } = error;
  const isUsersField = !Array.isArray(own) || !own.every(isState);
  return isUsersField ? combined : combined.with({ data: Object.assign(error, { states }) });
}

/** The state of a flow that returned nothing and did not complete. */
export function explainReturnedNothing(combined: State, states: readonly State[], failed: readonly RunFuture[]): State {
  const state = withStates(combined, states);
  const wasCaught = state.isFailed() && failed.length > 0 && failed.every(({ wasSeen }) => wasSeen);
  return wasCaught ? state.with({ message: `${state.message} ${RETURNED_NOTHING}` }) : state;
}
