import { UsageError } from '../../../util/errors.js';
import { checkedKey } from '../checked-key.js';
import type { LimitInfo, LimitKey, LimitSettings } from '../types.js';
import { anything, defineCheck, flag, wholeNumber } from '../../../util/validation/checks.js';
import { checkOptions } from '../../../util/validation/options.js';
import type { Backend } from '../../../platform/backend.js';
import { createDeclaredLimitsClient, type DeclaredLimitsClient } from './declared-client.js';
import { limiterOf, readLimitSizes, requireLimit, saveLimit } from './limiter.js';

const RATE = defineCheck('a number, 0 or more', (value) => Number.isFinite(value) && (value as number) >= 0);

/** The limits of one kind. A name that has no limit is a `NotFoundError`. */
export interface LimitCollection<Settings> {
  /**
   * Makes a limit of `limit` slots. A global limit's name must be new, and has up to 255 characters, none of them
   * `/ % & > <`. A tag or label may be any text, and making its limit again changes the size.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const client = await connect();
   * const result = await client.limits.create({ name: 'api', limit: 10, slotDecayPerSecond: 2 });
   * ```
   */
  create(limit: { name: string; limit: number } & Partial<Settings>): Promise<LimitInfo>;
  /** Every limit of this kind, with its usage. */
  list(): Promise<LimitInfo[]>;
  /** The limit with its holders and waiters, and its usage with decay applied up to now. */
  inspect(name: string): Promise<LimitInfo>;
  /** Applies to waiters at once. Holders beyond a lowered limit keep their slots. */
  update(name: string, changes: Partial<Settings>): Promise<LimitInfo>;
  /** Takes all slots back, and aborts their holders' signals. */
  reset(name: string): Promise<LimitInfo>;
  /** Lets its waiters go on. */
  delete(name: string): Promise<void>;
}

/** Global limits, with those on task runs' tags and on flow runs' labels beside them. */
export interface LimitsClient extends LimitCollection<LimitSettings> {
  /** Limits on the task runs that have a tag. */
  readonly tags: LimitCollection<{ limit: number }>;
  /** Limits on the flow runs that have a label. */
  readonly labels: LimitCollection<{ limit: number }>;
  /** The limits that the options `concurrency` and `rateLimit` declare. */
  readonly declared: DeclaredLimitsClient;
}

export function createLimitsClient(backend: Backend): LimitsClient {
  return {
    ...collection(backend, 'global'),
    tags: collection(backend, 'tag'),
    labels: collection(backend, 'label'),
    declared: createDeclaredLimitsClient(backend),
  };
}

function collection(backend: Backend, kind: 'global' | 'tag' | 'label'): LimitCollection<LimitSettings> {
  const limiter = limiterOf(backend);
  const settings = { limit: wholeNumber(0), ...(kind === 'global' && { slotDecayPerSecond: RATE, active: flag }) };

  async function existing(name: string): Promise<LimitKey> {
    const key = checkedKey(kind, name);
    await requireLimit(backend, key);
    return key;
  }

  return {
    async create(input) {
      checkOptions(input, { name: anything, ...settings }, 'A new limit');
      const { name, ...given } = input;
      const key = checkedKey(kind, name);
      if (given.limit === undefined) throw new UsageError('A new limit needs "limit": a whole number of slots.');
      // As in Prefect, making a tag's limit again is how its size is changed.
      return saveLimit(backend, { key, ...given, expect: kind === 'global' ? 'absent' : undefined });
    },
    async list() {
      const sizes = await readLimitSizes(backend);
      if (sizes && !Object.keys(sizes).some((key) => key.startsWith(`${kind}:`))) return [];
      return (await limiter.read('list', { kind, now: Date.now() })) ?? [];
    },
    async inspect(name) {
      const key = await existing(name);
      return (await limiter.read('inspect', { key, now: Date.now() }))!;
    },
    async update(name, changes) {
      checkOptions(changes, settings, "A limit's update");
      if (Object.values(changes).every((value) => value === undefined)) {
        throw new UsageError(`There is nothing to update. Give at least one of: ${Object.keys(settings).join(', ')}.`);
      }
      return saveLimit(backend, { key: await existing(name), ...changes, expect: 'present' });
    },
    reset: async (name) => limiter.call('reset', await existing(name)),
    delete: async (name) => limiter.call('remove', await existing(name)),
  };
}
