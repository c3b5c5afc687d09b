import { randomUUID } from 'node:crypto';
import type { Backend } from '../../src/platform/backend.js';
import { limiterOf, mayLimit, recentLimitSizes } from '../../src/features/limits/node/limiter.js';
import { leaseMs } from '../../src/features/limits/node/lease.js';
import { slotSession } from '../../src/features/limits/node/backend-session.js';
import type { SlotSession } from '../../src/features/limits/node/session.js';
import { keepLimiterServed } from '../../src/features/limits/node/keep-served.js';
import type { TicketResult, SlotClaim } from '../../src/features/limits/node/ticket.js';
import { applyRefusal, awaitingSlot } from '../../src/features/limits/states.js';
import { FIRST_CHECK_MS } from '../../src/features/limits/run-protocol.js';
import { limitKey, type LimitKey } from '../../src/features/limits/types.js';
import type { Transition } from '../../src/core/rules/rule.js';
import { declaredAssetsOf } from '../assets/run-assets.js';
import type { ActiveTask, TaskSetup } from '../task/active-task.js';
import { parkedSlots, slotGroups, type TaskSlot, taskSlots } from './slot-state.js';

/** A grant that has used no more than this share of its lease is trusted without asking. It allows for clock skew. */
const FRESH_SHARE = 1 / 6;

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
export function secure(transition: Transition<ActiveTask>, backend: Backend): Promise<void> | undefined {
  const { setup } = transition.run;
  if (parkedSlots.has(transition.run)) return take(transition, backend);
  const sizes = recentLimitSizes(backend);
  if (!(sizes instanceof Promise)) return mayLimit(sizes, limitKeysOf(setup)) ? take(transition, backend) : undefined;
  return sizes.then((read) => (mayLimit(read, limitKeysOf(setup)) ? take(transition, backend) : undefined));
}

export const readLimits = recentLimitSizes;

/** If this fails, the unclaimed ticket expires. */
export const abandonParked = (backend: Backend, id: string): Promise<void> =>
  limiterOf(backend)
    .send('abandon', [id])
    .catch(() => {});

async function take(transition: Transition<ActiveTask>, backend: Backend): Promise<void> {
  const run: ActiveTask = transition.run;
  const slotGroup = slotGroups.get(run.setup);
  const session = slotSession(backend);
  const began = performance.now();
  // A run that had to wait probably has others of its flow behind it.
  const hasFollowers = parkedSlots.has(run);
  const ticket = ask(run, session);
  const parkIdleWaiters = (): void => slotGroup?.toPark().forEach((waiter) => session.park(waiter));
  const slot: TaskSlot = {
    ticket,
    waitedMs: 0,
    async release() {
      await session.release(ticket, { relay: hasFollowers && reportsAtOnce(run) });
      if (!slotGroup?.tickets.has(ticket)) return;
      slotGroup.tickets.delete(ticket);
      parkIdleWaiters();
    },
  };
  taskSlots.set(run, slot);
  slotGroup?.tickets.add(ticket);
  void ticket.waiting.then(() => {
    if (slotGroup) parkIdleWaiters();
    else run.setInterimState(awaitingSlot(), transition.initialState);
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
  parkedSlots.set(run, { id: ticket.request.id, since: ticket.request.since });
  keepLimiterServed(backend, 2 * FIRST_CHECK_MS);
  transition.reject(awaitingSlot(), 'A concurrency limit has been reached.');
}

/** Whether the run's report follows its release at once, and so is the quickest way to bring grants to its flow. */
function reportsAtOnce(run: ActiveTask): boolean {
  const { setup, state, stopped } = run;
  const hasMoreToDo = declaredAssetsOf(run) || setup.options.onCompletion;
  return Boolean(slotGroups.get(setup)?.isAlone && state?.isCompleted() && !stopped && !hasMoreToDo);
}

function ask(run: ActiveTask, session: SlotSession): SlotClaim {
  const { setup, name, flowRunId } = run;
  const slotGroup = slotGroups.get(setup);
  const place = parkedSlots.get(run);
  parkedSlots.delete(run);
  const parked = slotGroup?.isFirstTry && !place?.hasLeft ? place : undefined;
  const since = place?.since;
  const { id = randomUUID(), grantedAt = -Infinity } = parked ?? {};
  const request = { id, keys: limitKeysOf(setup), occupy: 1, name, flowRunId, since, inside: ticketsAround(run) };
  if (Math.abs(Date.now() - grantedAt) < leaseMs() * FRESH_SHARE) return session.claim(request, grantedAt);
  return session.ask({ ...request, park: slotGroup?.isAlone });
}

function ticketsAround(run: ActiveTask): string[] | undefined {
  const ids: string[] = [];
  for (let outer = run.setup.parent.run; outer; outer = outer.setup.parent.run) {
    const slot = taskSlots.get(outer);
    if (slot) ids.push(slot.ticket.request.id);
  }
  return ids.length > 0 ? ids : undefined;
}

function outcomeUnlessStopped(run: ActiveTask, ticket: SlotClaim): Promise<TicketResult | undefined> {
  if (run.stopped) return Promise.resolve(undefined);
  return new Promise((resolve, reject) => {
    const removeListener = run.whenStopped(() => resolve(undefined));
    void ticket.outcome.then(resolve, reject).finally(removeListener);
  });
}
