import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { missingLimitWarning, refusalError, slotTimeout } from '../../limits/errors.js';
import type { Grant, Refusal } from '../../limits/protocol.js';
import type { HeldSlots, SlotAsk } from '../../limits/slot-options.js';
import type { LimitKey } from '../../limits/types.js';
import { processWide } from '../../util/process-wide.js';
import type { Backend } from '../backend.js';
import { recentLimitSizes } from '../limiter.js';
import { slotSession } from './session.js';
import type { Ticket } from './ticket.js';

/** Where `concurrency` or `rateLimit` was called: in a task, or in a plain script. */
export interface Caller {
  backend: Backend;
  warn(message: string): void;
  task?: { name: string; flowRunId?: string; signal: AbortSignal; abort(reason: unknown): void };
}

/** setTimeout rings at once beyond this. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The ids of the tickets that enclosing code holds. */
export const enclosingTickets = processWide('enclosingTickets', () => new AsyncLocalStorage<string[]>());
const warned = processWide('missingLimits', () => new Set<LimitKey>());

/** Runs `fn` while holding slots, or having spent them. */
export async function withSlots<T>(
  caller: Caller,
  ask: SlotAsk,
  fn: (held: HeldSlots) => T | PromiseLike<T>,
): Promise<T> {
  const { timeoutSeconds, ...wanted } = ask;
  const began = performance.now();
  const sizes = await recentLimitSizes(caller.backend);
  if (sizes && !ask.keys.some((key) => typeof sizes[key] === 'number')) {
    const missing = ask.keys.filter((key) => sizes[key] === undefined);
    if (ask.strict && missing.length > 0) throw refusalError({ type: 'refused', reason: 'missing', key: missing[0]! });
    warnOfMissing(caller, missing);
    return fn({ signal: new AbortController().signal });
  }

  const session = slotSession(caller.backend);
  const inside = enclosingTickets.getStore();
  const name = caller.task?.name ?? `process ${process.pid} on ${hostname()}`;
  const ticket = session.ask({ ...wanted, id: randomUUID(), name, flowRunId: caller.task?.flowRunId, inside });
  try {
    const deadline = began + (timeoutSeconds ?? Infinity) * 1000;
    const outcome = await outcomeOf(ticket, deadline, caller.task?.signal);
    if (!outcome) throw slotTimeout(ask.keys, timeoutSeconds!);
    if (outcome.type === 'refused') throw refusalError(outcome, ask.occupy);
    warnOfMissing(caller, outcome.missing ?? []);
    ticket.lost.addEventListener('abort', () => caller.task?.abort(ticket.lost.reason));
    return await enclosingTickets.run([...(inside ?? []), ticket.request.id], () => fn({ signal: ticket.lost }));
  } finally {
    await session.release(ticket);
  }
}

/** `undefined` on a timeout, which only a ticket that has to wait can meet: free slots are taken however slowly. */
function outcomeOf(ticket: Ticket, deadline: number, signal?: AbortSignal): Promise<Grant | Refusal | undefined> {
  let timer: NodeJS.Timeout | undefined;
  let onAbort!: () => void;
  return new Promise<Grant | Refusal | undefined>((resolve, reject) => {
    onAbort = () => reject(signal!.reason);
    signal?.throwIfAborted();
    signal?.addEventListener('abort', onAbort);
    (ticket.outcome as Promise<Grant | Refusal>).then(resolve, reject);
    void ticket.waiting.then(() => {
      const left = deadline - performance.now();
      if (left < LONGEST_TIMER_MS) timer = setTimeout(resolve, Math.max(0, left), undefined).unref();
    });
  }).finally(() => {
    clearTimeout(timer);
    signal?.removeEventListener('abort', onAbort);
  });
}

function warnOfMissing(caller: Caller, missing: LimitKey[]): void {
  for (const key of missing) {
    if (!warned.has(key)) caller.warn(missingLimitWarning(key));
    warned.add(key);
  }
}
