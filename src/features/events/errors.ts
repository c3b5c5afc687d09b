import { brandError, TenutoError } from '../../util/errors.js';

/** An event was refused, since too many wait for a trigger that wants it. No trigger has it, and the log does not. */
export class BacklogFullError extends TenutoError {}
brandError(BacklogFullError, 'BacklogFullError');
