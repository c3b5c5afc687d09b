import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { missingLimitWarning, refusalError, slotTimeout } from '../errors.js';
import type { Grant, SlotRefusal } from '../protocol.js';
import type { HeldSlots, SlotAsk } from '../slot-options.js';
import type { LimitKey } from '../types.js';
import { startLongTimer } from '../../../util/long-timer.js';
import { processWide } from '../../../util/process-wide.js';
import type { Backend } from '../../../platform/backend.js';
import { recentLimitSizes, decisionWithoutLimiter } from './limiter.js';
import { slotSession } from './backend-session.js';
import type { SlotClaim } from './ticket.js';
import { waitForGrant } from './wait-for-grant.js';

/** Where `concurrency` or `rateLimit` was called: in a task, or in a plain script. */
export interface Caller {
  backend: Backend;
  warn(message: string): void;
  task?: {
    name: string;
    flowRunId: string | undefined;
    signal: AbortSignal;
    abort(reason: unknown): void;
    /** Calls back if the attempt ends while its body goes on. Returns a function that removes the callback. */
    onGivenUp(callback: () => void): () => void;
  };
}

/** The ids of the tickets that enclosing code holds. */
const enclosingTickets = processWide('enclosingTickets', () => new AsyncLocalStorage<string[]>());
const warned = processWide('missingLimits', () => new Set<LimitKey>());

/** Runs `fn` while holding slots, or having spent them. */
export async function withSlots<T>(
  caller: Caller,
  ask: SlotAsk,
  fn: (held: HeldSlots) => T | PromiseLike<T>,
): Promise<T> {
  const { timeoutSeconds, ...wanted } = ask;
  const began = performance.now();
  const known = decisionWithoutLimiter(await recentLimitSizes(caller.backend), ask);
  if (known?.type === 'refused') throw refusalError(known);
  if (known) {
    warnOfMissing(known, caller.warn);
    return fn({ signal: new AbortController().signal });
  }

  const session = slotSession(caller.backend);
  const inside = enclosingTickets.getStore();
  const name = caller.task?.name ?? `process ${process.pid} on ${hostname()}`;
  const ticket = session.ask({ ...wanted, id: randomUUID(), name, flowRunId: caller.task?.flowRunId, inside });
  const removeCallback = caller.task?.onGivenUp(() => void session.release(ticket));
  try {
    const deadline = began + (timeoutSeconds ?? Infinity) * 1000;
    const outcome = await outcomeOf(ticket, deadline, caller.task?.signal);
    if (!outcome) throw slotTimeout(ask.keys, timeoutSeconds!);
    if (outcome.type === 'refused') throw refusalError(outcome, ask.occupy);
    warnOfMissing(outcome, caller.warn);
    if (ask.spend) await waitForGrant(caller.backend, outcome, caller.task?.signal);
    ticket.onLost(() => caller.task?.abort(ticket.lost.reason));
    return await enclosingTickets.run([...(inside ?? []), ticket.request.id], () => fn({ signal: ticket.lost }));
  } finally {
    removeCallback?.();
    await session.release(ticket);
  }
}

/** `undefined` on a timeout, which applies only once the ticket has to wait, and not to a slow answer. */
function outcomeOf(
  ticket: SlotClaim,
  deadline: number,
  signal?: AbortSignal,
): Promise<Grant | SlotRefusal | undefined> {
  let clearTimer: (() => void) | undefined;
  let onAbort!: () => void;
  return new Promise<Grant | SlotRefusal | undefined>((resolve, reject) => {
    onAbort = () => reject(signal!.reason);
    signal?.throwIfAborted();
    signal?.addEventListener('abort', onAbort);
    (ticket.outcome as Promise<Grant | SlotRefusal>).then(resolve, reject);
    void ticket.waiting.then(() => {
      if (deadline === Infinity || ticket.phase !== 'waiting') return;
      clearTimer = startLongTimer(Math.max(0, deadline - performance.now()) / 1000, () => resolve(undefined));
    });
  }).finally(() => {
    clearTimer?.();
    signal?.removeEventListener('abort', onAbort);
  });
}

export function warnOfMissing({ missing = [] }: Grant, warn: (message: string) => void): void {
  for (const key of missing) {
    if (!warned.has(key)) warn(missingLimitWarning(key));
    warned.add(key);
  }
}
