import { brandError, TenutoError } from '../../util/errors.js';

/** Temporal cannot be reached, or the embedded server cannot be installed or started. */
export class ServerError extends TenutoError {}
brandError(ServerError, 'ServerError');

/** A download is not the file that Tenuto has pinned. */
export class ChecksumError extends Error {}
