import { messageOf } from '../../util/errors.js';
import type { Json } from '../../util/json.js';
import { Cancelled, Crashed, Failed } from '../states/factories.js';
import { TAG } from '../values/format.js';
import type { RunReport } from './protocol.js';
import { toReport } from './report.js';
import type { FailureDetails } from './run-record.js';

/** What a Temporal failure may carry. The classes differ between the sandbox and Node, the fields do not. */
interface Failure {
  name?: string;
  details?: unknown[] | null;
}

export function failureDetailsOf(failure: unknown): FailureDetails | undefined {
  const details = (failure as Failure | undefined)?.details as Partial<FailureDetails> | undefined;
  return details?.[0]?.version === 1 && details[0].state ? (details as FailureDetails) : undefined;
}

const SUBFLOW_RESULT = 'SubflowResult';

/**
 * A workflow's result is bare data, so that any SDK can read it. Only a subflow that has more to pass to its parent, a
 * state of its own making, the assets behind its result or a transaction's steps, wraps it. No encoded value looks like
 * this wrapper.
 */
export function subflowResultOf({ data, state, assets, staged }: RunReport): unknown {
  return state || assets?.length || staged ? { [TAG]: SUBFLOW_RESULT, version: 1, data, state, assets, staged } : data;
}

export function reportOfResult(result: unknown): RunReport {
  const { [TAG]: kind, data, state, assets, staged } = (result ?? {}) as RunReport & { [TAG]?: unknown };
  if (kind === SUBFLOW_RESULT) return { data, state, assets, staged };
  return result === undefined ? {} : { data: result as Json };
}

/** How a flow run ended, from the failure that closed its workflow. */
export function reportOfFailure(failure: unknown): RunReport {
  const outcome = failureDetailsOf(failure)?.[0];
  if (outcome) return { state: outcome.state, data: outcome.data };
  const { name } = (failure ?? {}) as Failure;
  if (name === 'CancelledFailure') return toReport(Cancelled({ message: 'The flow run was cancelled.' }));
  if (name === 'ApplicationFailure') return toReport(Failed({ message: messageOf(failure) }));
  const how = name === 'TerminatedFailure' ? 'was terminated' : 'was ended by Temporal';
  return toReport(Crashed({ message: `The run's workflow ${how}: ${messageOf(failure)}` }));
}
