import { brandError, TenutoError } from '../../util/errors.js';

/** A run failed without an error of its own, as with `return Failed({ message })`. */
export class FailedRunError extends TenutoError {}
brandError(FailedRunError, 'FailedRunError');

/** Thrown for the result of a cancelled run, and in a cancelled flow by what it awaits. */
export class CancelledRunError extends TenutoError {}
brandError(CancelledRunError, 'CancelledRunError');

/** A run was ended by its infrastructure, not by its code. */
export class CrashedRunError extends TenutoError {}
brandError(CrashedRunError, 'CrashedRunError');

/** A result was asked of a run that has none yet. */
export class UnfinishedRunError extends TenutoError {}
brandError(UnfinishedRunError, 'UnfinishedRunError');

/** A run never started, because a run that it depends on did not complete. */
export class UpstreamError extends TenutoError {}
brandError(UpstreamError, 'UpstreamError');

/** A run, or a wait such as `asCompleted`, took longer than its `timeoutSeconds`. */
export class TimeoutError extends TenutoError {}
brandError(TimeoutError, 'TimeoutError');
