import { setTimeout as delay } from 'node:timers/promises';
import { NotFoundError } from '../errors.js';
import { noSuchLimit } from '../limits/core/manage.js';
import { LIMITER, type Grant, type LimitChange, type Refusal, type SlotRequest } from '../limits/protocol.js';
import { limitKey, type LimitInfo, type LimitKey, type LimitRef } from '../limits/types.js';
import type { Backend } from './backend.js';
import { entityClient } from './entity.js';

/** Each limit's size, or `null` for an inactive one. */
export type LimitSizes = Partial<Record<LimitKey, number | null>>;

/** How long a process goes by what it last read of which limits exist. */
const DIRECTORY_MS = 200;

interface Directory {
  askedAt: number;
  sizes: LimitSizes | null | Promise<LimitSizes | null>;
}

const directories = new WeakMap<Backend, Directory>();

export const limiterOf = (backend: Backend) => entityClient(backend, LIMITER);

/** Needs no worker. `null` when there are too many limits to tell this way. */
export async function readLimitSizes(backend: Backend): Promise<LimitSizes | null> {
  const summary = await limiterOf(backend).summary();
  return summary ? summary.limits : {};
}

/** `readLimitSizes` for the hot path, and no promise while the last reading is fresh. */
export function recentLimitSizes(backend: Backend): LimitSizes | null | Promise<LimitSizes | null> {
  const known = directories.get(backend);
  if (known && performance.now() - known.askedAt < DIRECTORY_MS) return known.sizes;
  const askedAt = performance.now();
  const reading = readLimitSizes(backend);
  const directory: Directory = { askedAt, sizes: reading };
  directories.set(backend, directory);
  reading.then(
    (sizes) => (directory.sizes = sizes),
    () => (directory.askedAt = -Infinity),
  );
  return reading;
}

export const mayLimit = (sizes: LimitSizes | null, keys: readonly LimitKey[]): boolean =>
  !sizes || keys.some((key) => typeof sizes[key] === 'number');

/** What the limiter would say to a request, if the sizes show that no limit applies to it. */
export function verdictWithoutLimiter(
  sizes: LimitSizes | null,
  { keys, strict }: Pick<SlotRequest, 'keys' | 'strict'>,
): Grant | Refusal | undefined {
  if (mayLimit(sizes, keys)) return undefined;
  const missing = keys.filter((key) => key.startsWith('global:') && sizes![key] === undefined);
  if (strict && missing.length > 0) return { type: 'refused', reason: 'missing', key: missing[0]! };
  return { type: 'granted', at: Date.now(), held: false, missing };
}

/** By the time that this returns, every process heeds the limit. */
export async function saveLimit(backend: Backend, change: LimitChange): Promise<LimitInfo> {
  const saved = await limiterOf(backend).call('save', change);
  if (change.expect !== 'present' || change.active) await delay(DIRECTORY_MS);
  return saved;
}

/** Spares a worker when the answer is that there is no such limit. */
export async function requireLimit(backend: Backend, key: LimitKey): Promise<void> {
  const sizes = await readLimitSizes(backend);
  if (sizes && sizes[key] === undefined) throw noSuchLimit(key, Object.keys(sizes) as LimitKey[]);
}

/** Makes, resizes or (with `null`) removes the limit of a deployment, pool or queue. */
export async function setLimit(backend: Backend, ref: LimitRef, limit: number | null): Promise<void> {
  const key = limitKey(ref);
  const sizes = await readLimitSizes(backend);
  if (sizes && (sizes[key] ?? null) === limit) return;
  if (limit !== null) await saveLimit(backend, { key, limit });
  else await limiterOf(backend).call('remove', key).catch(ignoreNotFound);
}

export async function inspectLimit(backend: Backend, ref: LimitRef): Promise<LimitInfo | undefined> {
  const key = limitKey(ref);
  const inspected = requireLimit(backend, key).then(() => limiterOf(backend).read('inspect', { key, now: Date.now() }));
  return inspected.catch(ignoreNotFound);
}

function ignoreNotFound(error: unknown): undefined {
  if (!(error instanceof NotFoundError)) throw error;
  return undefined;
}
