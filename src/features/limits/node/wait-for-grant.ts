import { setTimeout as delay } from 'node:timers/promises';
import type { Backend } from '../../../platform/backend.js';
import { backendService } from '../../../platform/backend-service.js';
import type { Grant } from '../protocol.js';

/** Clocks drift, so an offset is not kept for long. */
const OFFSET_MAX_AGE_MS = 30_000;

/**
 * How far this process's clock is ahead of the limiter's, at most. A grant arrives after it was made, so the smallest
 * difference that was seen is the best bound, and no skew of the clocks can let a call through early.
 */
const offsetOf = backendService(() => ({ ms: Infinity, seenAt: 0 }));

/** Waits until the slots of a grant that has just arrived may be used. */
export async function waitForGrant(backend: Backend, { at, waitMs = 0 }: Grant, signal?: AbortSignal): Promise<void> {
  const offset = offsetOf(backend);
  const now = performance.now();
  if (now - at < offset.ms || now - offset.seenAt > OFFSET_MAX_AGE_MS)
    Object.assign(offset, { ms: now - at, seenAt: now });
  const due = at + waitMs + offset.ms;
  // Node's timers can fire early.
  while (waitMs > 0 && performance.now() < due) {
    await delay(Math.ceil(due - performance.now()), undefined, { signal }).catch(() => signal!.throwIfAborted());
  }
}
