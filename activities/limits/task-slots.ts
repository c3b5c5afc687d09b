import { randomUUID } from 'node:crypto';
import type { Backend } from '../../src/platform/backend.js';
import { limiterOf, mayLimit, recentLimitSizes } from '../../src/features/limits/node/limiter.js';
import { leaseMs } from '../../src/features/limits/node/lease.js';
import { slotSession, type SlotSession } from '../../src/features/limits/node/session.js';
import { standBy } from '../../src/features/limits/node/stand-by.js';
import type { TicketResult, SlotClaim } from '../../src/features/limits/node/ticket.js';
import { applyRefusal, awaitingSlot } from '../../src/features/limits/states.js';
import { FIRST_CHECK_MS } from '../../src/features/limits/run-protocol.js';
import { limitKey, type LimitKey } from '../../src/features/limits/types.js';
import type { Transition } from '../../src/core/rules/rule.js';
import type { TaskRun, TaskSetup } from '../task/task-run.js';

/** A grant that has used no more than this share of its lease is trusted without asking. It allows for unequal clocks. */
const FRESH_SHARE = 1 / 6;

/** A task attempt's ticket. */
export interface TaskSlot {
  readonly ticket: SlotClaim;
  /** How long the attempt waited for it. */
  waitedMs: number;
  release(): Promise<void>;
}

const keysBySetup = new WeakMap<TaskSetup, LimitKey[]>();

export function limitKeysOf(setup: TaskSetup): LimitKey[] {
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
  if (!(sizes instanceof Promise)) return mayLimit(sizes, limitKeysOf(setup)) ? take(transition, backend) : undefined;
  return sizes.then((read) => (mayLimit(read, limitKeysOf(setup)) ? take(transition, backend) : undefined));
}

export const readLimits = recentLimitSizes;

/** If this fails, the ticket lapses unclaimed. */
export const abandonParked = (backend: Backend, id: string): Promise<void> =>
  limiterOf(backend)
    .send('abandon', [id])
    .catch(() => {});

async function take(transition: Transition<TaskRun>, backend: Backend): Promise<void> {
  const run: TaskRun = transition.run;
  const { slotGroup } = run.setup;
  const session = slotSession(backend);
  const began = performance.now();
  // A run that had to wait probably has others of its flow behind it.
  const hasFollowers = run.parked !== undefined;
  const ticket = ask(run, session);
  const parkIdleSlotGroup = (): void => slotGroup?.toPark().forEach((waiter) => session.park(waiter));
  const slot: TaskSlot = (run.slot = {
    ticket,
    waitedMs: 0,
    async release() {
      await session.release(ticket, { relay: hasFollowers && reportsAtOnce(run) });
      if (slotGroup?.tickets.delete(ticket)) parkIdleSlotGroup();
    },
  });
  slotGroup?.tickets.add(ticket);
  void ticket.waiting.then(() => {
    if (slotGroup) parkIdleSlotGroup();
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
  return Boolean(
    setup.slotGroup?.isAlone && state?.isCompleted() && !stopped && !assets && !setup.options.onCompletion,
  );
}

function ask(run: TaskRun, session: SlotSession): SlotClaim {
  const { setup, name, flowRunId } = run;
  const parked = setup.slotGroup?.isFirstTry && !run.parked?.hasLeft ? run.parked : undefined;
  const since = run.parked?.since;
  run.parked = undefined;
  const { id = randomUUID(), grantedAt = -Infinity } = parked ?? {};
  const request = { id, keys: limitKeysOf(setup), occupy: 1, name, flowRunId, since, inside: ticketsAround(run) };
  if (Math.abs(Date.now() - grantedAt) < leaseMs() * FRESH_SHARE) return session.claim(request, grantedAt);
  return session.ask({ ...request, park: setup.slotGroup?.isAlone });
}

function ticketsAround(run: TaskRun): string[] | undefined {
  const ids: string[] = [];
  for (let outer = run.setup.parent.run; outer; outer = outer.setup.parent.run) {
    if (outer.slot) ids.push(outer.slot.ticket.request.id);
  }
  return ids.length > 0 ? ids : undefined;
}

function outcomeUnlessStopped(run: TaskRun, ticket: SlotClaim): Promise<TicketResult | undefined> {
  if (run.stopped) return Promise.resolve(undefined);
  return new Promise((resolve, reject) => {
    run.onStop = () => resolve(undefined);
    ticket.outcome.then(resolve, reject);
  });
}
