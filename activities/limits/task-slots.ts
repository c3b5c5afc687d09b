import { randomUUID } from 'node:crypto';
import type { Backend } from '../../src/client/backend.js';
import { limiterOf, mayLimit, recentLimitSizes } from '../../src/client/limiter.js';
import { leaseMs } from '../../src/client/slots/lease.js';
import { slotSession, type SlotSession } from '../../src/client/slots/session.js';
import { standBy } from '../../src/client/slots/stand-by.js';
import type { Outcome, Ticket } from '../../src/client/slots/ticket.js';
import { applyRefusal, awaitingSlot } from '../../src/limits/states.js';
import { FIRST_CHECK_MS } from '../../src/limits/run-protocol.js';
import { limitKey, type LimitKey } from '../../src/limits/types.js';
import type { Transition } from '../../src/rules/rule.js';
import type { TaskRun, TaskSetup } from '../task/task-run.js';

/** A grant that has used no more than this share of its lease is trusted without asking. It allows for unequal clocks. */
const FRESH_SHARE = 1 / 6;

/** A task attempt's ticket. */
export interface TaskSlot {
  readonly ticket: Ticket;
  /** How long the attempt waited for it. */
  waitedMs: number;
  release(): Promise<void>;
}

const keysBySetup = new WeakMap<TaskSetup, LimitKey[]>();

export function keysOf(setup: TaskSetup): LimitKey[] {
  if (!keysBySetup.has(setup))
    keysBySetup.set(
      setup,
      setup.tags.map((name) => limitKey({ kind: 'tag', name })),
    );
  return keysBySetup.get(setup)!;
}

/** Lets the transition to Running through once the run holds a slot on each of its tags that has a limit. */
export function secure(transition: Transition<TaskRun>, backend: Backend): Promise<void> | undefined {
  const { setup, parked } = transition.run;
  if (parked) return take(transition, backend);
  const sizes = recentLimitSizes(backend);
  if (!(sizes instanceof Promise)) return mayLimit(sizes, keysOf(setup)) ? take(transition, backend) : undefined;
  return sizes.then((read) => (mayLimit(read, keysOf(setup)) ? take(transition, backend) : undefined));
}

export const readLimits = recentLimitSizes;

/** If this fails, the ticket lapses unclaimed. */
export const abandon = (backend: Backend, id: string): Promise<void> =>
  limiterOf(backend)
    .send('abandon', [id])
    .catch(() => {});

async function take(transition: Transition<TaskRun>, backend: Backend): Promise<void> {
  const run: TaskRun = transition.run;
  const { company } = run.setup;
  const session = slotSession(backend);
  const began = performance.now();
  // A run that had to wait probably has others of its flow behind it.
  const hasFollowers = run.parked !== undefined;
  const ticket = ask(run, session);
  const parkIdleCompany = (): void => company?.toPark().forEach((waiter) => session.park(waiter));
  const slot: TaskSlot = (run.slot = {
    ticket,
    waitedMs: 0,
    async release() {
      await session.release(ticket, { relay: hasFollowers && reportsAtOnce(run) });
      if (company?.tickets.delete(ticket)) parkIdleCompany();
    },
  });
  company?.tickets.add(ticket);
  void ticket.waiting.then(() => {
    if (company) parkIdleCompany();
    else run.record((run.state = awaitingSlot()), transition.initialState);
  });

  const outcome = await outcomeUnlessStopped(run, ticket);
  slot.waitedMs = performance.now() - began;
  if (outcome?.type === 'granted') {
    return ticket.lost.addEventListener('abort', () => run.abortSignal(ticket.lost.reason));
  }
  await slot.release();
  // A stopped run goes through Running to the state of its stop, and its body is never called.
  if (!outcome) return;
  if (outcome.type === 'refused') return applyRefusal(transition, outcome);
  run.parked = { id: ticket.request.id, since: ticket.request.since };
  standBy(backend, 2 * FIRST_CHECK_MS);
  transition.reject(awaitingSlot(), 'A concurrency limit has been reached.');
}

function reportsAtOnce({ setup, state, stopped, assets }: TaskRun): boolean {
  return Boolean(setup.company?.isAlone && state?.isCompleted() && !stopped && !assets && !setup.options.onCompletion);
}

function ask(run: TaskRun, session: SlotSession): Ticket {
  const { setup, name, flowRunId } = run;
  const parked = setup.company?.isFirstTry && !run.parked?.hasLeft ? run.parked : undefined;
  const since = run.parked?.since;
  run.parked = undefined;
  const { id = randomUUID(), grantedAt = -Infinity } = parked ?? {};
  const request = { id, keys: keysOf(setup), occupy: 1, name, flowRunId, since, inside: ticketsAround(run) };
  if (Math.abs(Date.now() - grantedAt) < leaseMs() * FRESH_SHARE) return session.claim(request, grantedAt);
  return session.ask({ ...request, park: setup.company?.isAlone });
}

function ticketsAround(run: TaskRun): string[] | undefined {
  const ids: string[] = [];
  for (let outer = run.setup.parent.run; outer; outer = outer.setup.parent.run) {
    if (outer.slot) ids.push(outer.slot.ticket.request.id);
  }
  return ids.length > 0 ? ids : undefined;
}

function outcomeUnlessStopped(run: TaskRun, ticket: Ticket): Promise<Outcome | undefined> {
  if (run.stopped) return Promise.resolve(undefined);
  return new Promise((resolve, reject) => {
    run.onStop = () => resolve(undefined);
    ticket.outcome.then(resolve, reject);
  });
}
