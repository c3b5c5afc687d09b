import { reportWithAssets } from '../assets/subflow-result.js';
import { messageOf } from '../errors.js';
import type { Json } from '../json.js';
import { Cancelled, Crashed, Failed } from '../states/factories.js';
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

export function reportOfResult(result: unknown): RunReport {
  return result === undefined ? {} : (reportWithAssets(result) ?? { data: result as Json });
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
