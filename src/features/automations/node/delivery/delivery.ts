// An address is a secret, and other programs' messages quote it. So no error here passes one of theirs on.
import type { JsonObject } from '../../../../util/json.js';
import type { Variables } from '../../triggers/template.js';

/** One message on its way. */
export interface Delivery {
  /** The block's id, and its fields. */
  block: string;
  fields: JsonObject;
  firingId: string;
  /** Tells a firing's messages apart, and stays the same across attempts. */
  messageId: string;
  folded: number;
  /** Digests of the recipients that earlier attempts reached. */
  reached?: string[];
  variables: Variables;
  runUrl?: string;
}

export const DELIVERY_TIMEOUT_MS = 15_000;

/** A failure that time, another worker or a corrected block may mend. */
export class NotDeliveredYetError extends Error {
  constructor(
    message: string,
    readonly retryAfterSeconds?: number,
    readonly reached?: string[],
  ) {
    super(message);
  }
}

export const unusableBlock = ({ block }: Delivery, need: string): Error =>
  new NotDeliveredYetError(`The block "${block}" needs ${need}. Save it again with --overwrite.`);

/** The innermost code among an error's causes, such as ECONNREFUSED. */
export function errorCode(error: unknown): string | undefined {
  const { code, cause } = (error ?? {}) as { code?: unknown; cause?: unknown };
  return (cause ? errorCode(cause) : undefined) ?? (typeof code === 'string' ? code : undefined);
}
