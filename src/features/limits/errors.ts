import { brandError, NotFoundError, TenutoError, UsageError } from '../../util/errors.js';
import type { DeclaredId } from './declared.js';
import { describeLimit } from './describe.js';
import type { SlotRefusal } from './protocol.js';
import type { LimitKey } from './types.js';

/** `concurrency` or `rateLimit` waited for longer than its `timeoutSeconds`. */
export class SlotTimeoutError extends TenutoError {}
brandError(SlotTimeoutError, 'SlotTimeoutError');

/** The reason on the abort signal of a holder whose slots may now be somebody else's. */
export class LeaseLostError extends TenutoError {}
brandError(LeaseLostError, 'LeaseLostError');

const describeAll = (keys: (LimitKey | DeclaredId)[]): string =>
  keys.map((key) => `the ${describeLimit(key)}`).join(' and ');

export const slotTimeout = (keys: LimitKey[], seconds: number): SlotTimeoutError =>
  new SlotTimeoutError(`No slot on ${describeAll(keys)} came free within ${seconds} s.`);

export const leaseLost = (keys: (LimitKey | DeclaredId)[]): LeaseLostError =>
  new LeaseLostError(
    `The lease on ${describeAll(keys)} was lost: it could not be renewed in time, or the limit was reset. ` +
      'Others may now hold its slots.',
  );

export const missingLimitWarning = (key: LimitKey): string =>
  `There is no ${describeLimit(key)}, so nothing is limited. Make it with "tenuto gcl create".`;

export function refusalError({ reason, key, limit }: SlotRefusal, occupy = 1): TenutoError {
  const name = describeLimit(key);
  switch (reason) {
    case 'missing':
      return new NotFoundError(`There is no ${name}. Make it with "tenuto gcl create", or drop "strict".`);
    case 'no-decay':
      return new UsageError(
        `rateLimit needs a slot decay, and the ${name} has none. ` +
          'Give it one with "tenuto gcl update --slot-decay-per-second".',
      );
    case 'too-many':
      return new UsageError(
        `Cannot occupy ${occupy} on the ${name}, which has ${limit} slots in all. Occupy fewer, or raise the limit.`,
      );
    case 'zero':
      return new UsageError(`The ${name} is 0, so the run would wait for ever. Raise the limit, or delete it.`);
    case 'full':
      return new TenutoError(`The ${name} (${limit}) has been reached.`);
    case 'replaced':
      return new TenutoError(`A newer run has taken its place in the ${name}.`);
    case 'deadlock':
      return new UsageError(
        `Waiting for the ${name} (${limit}) would deadlock: its slots are held by runs that wait for it again ` +
          'further in. Use another limit for the inner work, or raise this one.',
      );
  }
}
