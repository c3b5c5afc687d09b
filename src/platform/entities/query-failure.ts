import { UsageError } from '../../util/errors.js';

/** From a worker of an earlier release, in a rolling upgrade. Another worker can answer. */
export const UNKNOWN_PATCH = /patch marker encountered for change tenuto-/;
const UNKNOWN_READ = /has no "tenuto:\w+"/;
/** The SDK's words for a history that does not replay, and the server's for one whose last workflow task kept failing. */
const REPLAY_FAILURE = /nondeterminis|TMPRL1100|Workflow Task in failed state/i;

/** Whether a worker of 0.1.0 answered a read that only later ones have. */
export const isUnknownRead = (error: unknown): boolean =>
  error instanceof UsageError && UNKNOWN_READ.test(error.message);

/** Whether a query failed by a fault of the history itself, so that no other worker or later try would do better. */
export function isReplayFailure(error: unknown): boolean {
  if (!(error instanceof Error) || UNKNOWN_PATCH.test(error.message)) return false;
  return REPLAY_FAILURE.test(error.message) || isReplayFailure(error.cause);
}
