import { setTimeout as delay } from 'node:timers/promises';
import { NotFoundError } from '../../../util/errors.js';
import { noSuchLimit } from '../machine/manage.js';
import type { DeclaredId } from '../declared.js';
import { DECLARED_LIMITER, HANDOVER_MS, LIMITER } from '../protocol.js';
import type { Grant, LimitChange, SlotRefusal, SlotRequest, TicketApi } from '../protocol.js';
import { limitKey, type LimitInfo, type LimitKey, type LimitRef } from '../types.js';
import type { Backend } from '../../../platform/backend.js';
import { backendService } from '../../../platform/backend-service.js';
import { type EntityClient, entityClient } from '../../../platform/entities/entity.js';

/** Each limit's size, or `null` for an inactive one. */
export type LimitSizes = Partial<Record<LimitKey, number | null>>;

/** How long a process caches the limits' sizes. */
const CACHE_MS = 200;

interface SizesCache {
  known?: { askedAt: number; sizes: LimitSizes | null };
  pending?: { askedAt: number; sizes: Promise<LimitSizes | null> };
}

const sizesCacheOf = backendService((): SizesCache => ({}));

export const limiterOf = backendService((backend) => entityClient(backend, LIMITER));

export const declaredLimiterOf = (backend: Backend, id: DeclaredId) => entityClient(backend, DECLARED_LIMITER, id);

/** A declared limit's limiter, or else the shared one. */
export const ticketLimiterOf = (backend: Backend, id: DeclaredId | undefined): EntityClient<TicketApi> =>
  id === undefined ? limiterOf(backend) : declaredLimiterOf(backend, id);

/** Needs no worker. `null` when there are too many limits for the limiter's summary. */
export async function readLimitSizes(backend: Backend): Promise<LimitSizes | null> {
  const summary = await limiterOf(backend).summary();
  return summary ? summary.limits : {};
}

/** `readLimitSizes` for the hot path. It refreshes ahead of time, so frequent callers get no promise. */
export function recentLimitSizes(backend: Backend): LimitSizes | null | Promise<LimitSizes | null> {
  const cache = sizesCacheOf(backend);
  const now = performance.now();
  const { known, pending } = cache;
  const age = now - (known?.askedAt ?? -Infinity);
  if (age < CACHE_MS / 2) return known!.sizes;
  const reading = pending && now - pending.askedAt < CACHE_MS ? pending.sizes : read(backend, cache, now);
  return age < CACHE_MS ? known!.sizes : reading;
}

function read(backend: Backend, cache: SizesCache, askedAt: number): Promise<LimitSizes | null> {
  const pending = { askedAt, sizes: readLimitSizes(backend) };
  cache.pending = pending;
  pending.sizes
    .then((sizes) => {
      if (askedAt > (cache.known?.askedAt ?? -Infinity)) cache.known = { askedAt, sizes };
    })
    .catch(() => {})
    .finally(() => {
      if (cache.pending === pending) delete cache.pending;
    });
  return pending.sizes;
}

export const mayLimit = (sizes: LimitSizes | null, keys: readonly LimitKey[]): boolean =>
  !sizes || keys.some((key) => typeof sizes[key] === 'number');

/** The limiter's decision on a request, if the sizes show that no limit applies to it. */
export function decisionWithoutLimiter(
  sizes: LimitSizes | null,
  { keys, strict }: Pick<SlotRequest, 'keys' | 'strict'>,
): Grant | SlotRefusal | undefined {
  if (mayLimit(sizes, keys)) return undefined;
  const missing = keys.filter((key) => key.startsWith('global:') && sizes![key] === undefined);
  if (strict && missing.length > 0) return { type: 'refused', reason: 'missing', key: missing[0]! };
  return { type: 'granted', at: Date.now(), held: false, missing };
}

/** By the time that this returns, every process applies the limit. */
export async function saveLimit(backend: Backend, change: LimitChange): Promise<LimitInfo> {
  const saved = await limiterOf(backend).call('save', change);
  // A process may still be handing slots to its waiters, as the limiter allowed before the change.
  if (saved.waiterCount > 0) await delay(HANDOVER_MS);
  else if (change.expect !== 'present' || change.active) await delay(CACHE_MS);
  return saved;
}

/** Throws if there is no such limit, without starting a worker. */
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

function ignoreNotFound(error: unknown): undefined {
  if (!(error instanceof NotFoundError)) throw error;
  return undefined;
}
