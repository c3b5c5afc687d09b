import { brandError, TenutoError } from '../../util/errors.js';

/** The blob store cannot be read or written, or lacks a blob that a run refers to. */
export class StorageError extends TenutoError {}
brandError(StorageError, 'StorageError');
