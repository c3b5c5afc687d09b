import { setTimeout as delay } from 'node:timers/promises';
import { NotFoundError } from '../../../util/errors.js';
import { noSuchLimit } from '../machine/manage.js';
import { LIMITER, type Grant, type LimitChange, type SlotRefusal, type SlotRequest } from '../protocol.js';
import { limitKey, type LimitInfo, type LimitKey, type LimitRef } from '../types.js';
import type { Backend } from '../../../platform/backend.js';
import { entityClient, type EntityClient } from '../../../platform/entities/entity.js';

/** Each limit's size, or `null` for an inactive one. */
export type LimitSizes = Partial<Record<LimitKey, number | null>>;

/** How long a process goes by what it last read of which limits exist. */
const DIRECTORY_MS = 200;

interface Directory {
  known?: { askedAt: number; sizes: LimitSizes | null };
  pending?: { askedAt: number; sizes: Promise<LimitSizes | null> };
}

const directories = new WeakMap<Backend, Directory>();

const limiters = new WeakMap<Backend, EntityClient<NonNullable<typeof LIMITER.api>>>();

export function limiterOf(backend: Backend) {
  if (!limiters.has(backend)) limiters.set(backend, entityClient(backend, LIMITER));
  return limiters.get(backend)!;
}

/** Needs no worker. `null` when there are too many limits to tell this way. */
export async function readLimitSizes(backend: Backend): Promise<LimitSizes | null> {
  const summary = await limiterOf(backend).summary();
  return summary ? summary.limits : {};
}

/** `readLimitSizes` for the hot path. It gives no promise while it is called often, since it then reads ahead. */
export function recentLimitSizes(backend: Backend): LimitSizes | null | Promise<LimitSizes | null> {
  if (!directories.has(backend)) directories.set(backend, {});
  const directory = directories.get(backend)!;
  const now = performance.now();
  const { known, pending } = directory;
  const age = now - (known?.askedAt ?? -Infinity);
  if (age < DIRECTORY_MS / 2) return known!.sizes;
  const reading = pending && now - pending.askedAt < DIRECTORY_MS ? pending.sizes : read(backend, directory, now);
  return age < DIRECTORY_MS ? known!.sizes : reading;
}

function read(backend: Backend, directory: Directory, askedAt: number): Promise<LimitSizes | null> {
  const pending = (directory.pending = { askedAt, sizes: readLimitSizes(backend) });
  pending.sizes
    .then((sizes) => {
      if (askedAt > (directory.known?.askedAt ?? -Infinity)) directory.known = { askedAt, sizes };
    })
    .catch(() => {})
    .finally(() => directory.pending === pending && delete directory.pending);
  return pending.sizes;
}

export const mayLimit = (sizes: LimitSizes | null, keys: readonly LimitKey[]): boolean =>
  !sizes || keys.some((key) => typeof sizes[key] === 'number');

/** What the limiter would say to a request, if the sizes show that no limit applies to it. */
export function decisionWithoutLimiter(
  sizes: LimitSizes | null,
  { keys, strict }: Pick<SlotRequest, 'keys' | 'strict'>,
): Grant | SlotRefusal | undefined {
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
