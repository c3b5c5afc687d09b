import { randomUUID } from 'node:crypto';
import type { Backend } from '../../src/platform/backend.js';
import { parseTicketId, ticketId } from '../../src/features/limits/declared.js';
import { mayLimit, recentLimitSizes, ticketLimiterOf } from '../../src/features/limits/node/limiter.js';
import { leaseMs } from '../../src/features/limits/node/lease.js';
import { slotSession } from '../../src/features/limits/node/backend-session.js';
import type { SlotSession } from '../../src/features/limits/node/session.js';
import { keepLimiterServed } from '../../src/features/limits/node/keep-served.js';
import type { SlotClaim } from '../../src/features/limits/node/ticket.js';
import { waitForGrant } from '../../src/features/limits/node/wait-for-grant.js';
import type { SlotUpdates } from '../../src/features/limits/protocol.js';
import { applyRefusal, awaitingSlot } from '../../src/features/limits/states.js';
import { FIRST_CHECK_MS, type ParkedSlot } from '../../src/features/limits/run-protocol.js';
import { declaresLimits } from '../../src/core/definitions/limit-options.js';
import type { Transition } from '../../src/core/rules/rule.js';
import { failedWith } from '../../src/core/states/factories.js';
import { messageOf } from '../../src/util/errors.js';
import { declaredAssetsOf } from '../assets/run-assets.js';
import type { ActiveTask } from '../task/active-task.js';
import { type BatchSlotGroup, parkedSlots, placesOf, slotGroups, type TaskSlot, taskSlots } from './slot-state.js';
import { limitKeysOf, type WantedSlot, wantedSlots } from './wanted-slots.js';

/** A grant that has used no more than this share of its lease is trusted without asking. It allows for clock skew. */
const FRESH_SHARE = 1 / 6;

const limiterIdOf = ({ id }: { id: string }) => parseTicketId(id).limiter;

/** Lets the transition to Running through once the run holds a slot on each of its limits. */
export function secure(transition: Transition<ActiveTask>, backend: Backend): Promise<void> | undefined {
  const { run } = transition;
  const { setup } = run;
  const takeIfLimited = (hasTagLimit: boolean): Promise<void> | undefined =>
    hasTagLimit || declaresLimits(setup.options) || parkedSlots.has(run)
      ? new SlotTaker(transition, backend).takeAll(hasTagLimit)
      : undefined;
  if (setup.tags.length === 0) return takeIfLimited(false);
  if (placesOf(run).some((place) => limiterIdOf(place) === undefined)) return takeIfLimited(true);
  const sizes = recentLimitSizes(backend);
  if (!(sizes instanceof Promise)) return takeIfLimited(mayLimit(sizes, limitKeysOf(setup)));
  return sizes.then((read) => takeIfLimited(mayLimit(read, limitKeysOf(setup))));
}

export const readLimits = recentLimitSizes;

/** If this fails, the unclaimed tickets expire. */
export async function abandonParked(backend: Backend, places: ParkedSlot[]): Promise<void> {
  await Promise.allSettled(
    places.map((place) => ticketLimiterOf(backend, limiterIdOf(place)).send('abandon', [place.id])),
  );
}

interface Taken {
  ticket: SlotClaim;
  session: SlotSession;
}

/** Takes an attempt's slots, one limiter after the other, and frees them. */
class SlotTaker implements TaskSlot {
  waitedMs = 0;
  private readonly run: ActiveTask;
  private readonly group: BatchSlotGroup | undefined;
  private readonly taken: Taken[] = [];
  /** The places that the run's flow kept for it, and that this attempt has yet to take over. */
  private places: ParkedSlot[];
  /** A run that had to wait probably has others of its flow behind it. */
  private readonly hasFollowers: boolean;

  constructor(
    private readonly transition: Transition<ActiveTask>,
    private readonly backend: Backend,
  ) {
    this.run = transition.run;
    this.group = slotGroups.get(this.run.setup);
    this.places = placesOf(this.run);
    this.hasFollowers = this.places.length > 0;
  }

  get ticketIds(): string[] {
    return this.taken.filter(({ ticket }) => ticket.phase === 'held').map(({ ticket }) => ticket.request.id);
  }

  get relayed(): SlotUpdates | undefined {
    const relayed = this.taken.flatMap(({ ticket }) => (ticket.relayed ? [ticket.relayed] : []));
    return relayed.length > 0 ? (Object.assign({}, ...relayed) as SlotUpdates) : undefined;
  }

  async takeAll(hasTagLimit: boolean): Promise<void> {
    const { run, transition } = this;
    let wanted: WantedSlot[];
    try {
      wanted = wantedSlots(run, hasTagLimit);
    } catch (error) {
      return transition.reject(failedWith(error), messageOf(error));
    }
    const began = performance.now();
    parkedSlots.delete(run);
    taskSlots.set(run, this);
    try {
      do {
        // A slot that was lost during the wait for a later one may be another run's by now.
        if (this.taken.length > 0) await this.release();
        this.taken.length = 0;
        for (const slot of wanted) if (!(await this.take(slot))) return;
      } while (this.taken.some(({ ticket }) => ticket.isLost));
      for (const { ticket } of this.taken) ticket.onLost(() => run.abortSignal(ticket.lost.reason));
      this.group?.onStart(run);
    } catch (error) {
      await this.release();
      throw error;
    } finally {
      this.waitedMs = performance.now() - began;
      this.abandonPlaces();
    }
  }

  release(): Promise<unknown> | undefined {
    const { run, group } = this;
    const relay = this.hasFollowers && reportsAtOnce(run);
    const released = Promise.all(this.taken.map(({ ticket, session }) => session.release(ticket, { relay })));
    return group ? group.onEnd(run, released) : released;
  }

  /** False if the run is not to start now. */
  private async take(slot: WantedSlot): Promise<boolean> {
    const { run, group, transition } = this;
    const session = slotSession(this.backend, slot.limiter);
    const ticket = this.ask(slot, session);
    this.taken.push({ ticket, session });
    void ticket.waiting.then(() => {
      this.abandonPlaces();
      if (group) group.onWait(ticket, session);
      else run.setInterimState(awaitingSlot(), transition.initialState);
    });
    const outcome = await unlessStopped(run, ticket.outcome);
    group?.onWaitOver(ticket);
    if (outcome?.type === 'granted') {
      if (!slot.declared?.perSeconds) return true;
      await unlessStopped(run, waitForGrant(this.backend, outcome));
      // The limiter counts the period from this release.
      void session.release(ticket);
      return true;
    }
    if (outcome?.type === 'parked') await this.park(ticket);
    await this.release();
    // A stopped run goes through Running to the state of its stop, and its body is never called.
    if (outcome?.type === 'refused') applyRefusal(transition, outcome);
    return false;
  }

  /** Leaves the waiting ticket to the flow run, with the slots that come before it. */
  private async park({ request }: SlotClaim): Promise<void> {
    const holders = this.taken.filter(({ ticket }) => ticket.phase === 'held');
    const areKept = await Promise.all(holders.map(({ ticket, session }) => session.keep(ticket)));
    const kept = holders.filter((_, index) => areKept[index]);
    const held = kept.map(({ ticket }) => ({ id: ticket.request.id, since: ticket.request.since }));
    parkedSlots.set(this.run, { id: request.id, since: request.since, held: held.length > 0 ? held : undefined });
    keepLimiterServed(this.backend, 2 * FIRST_CHECK_MS);
    this.transition.reject(awaitingSlot(), 'A concurrency limit has been reached.');
  }

  private ask({ limiter, ...wanted }: WantedSlot, session: SlotSession): SlotClaim {
    const { run, group } = this;
    const { name, flowRunId } = run;
    const place = this.places.find((other) => limiterIdOf(other) === limiter);
    this.places = this.places.filter((other) => other !== place);
    const parked = group?.isFirstTry && !place?.hasLeft ? place : undefined;
    // The run would wait behind its own slot. An earlier try may be using a granted place without having claimed it.
    if (place && !parked && !place.hasLeft && place.grantedAt === undefined) void abandonParked(this.backend, [place]);
    const { id = ticketId(limiter, randomUUID()), grantedAt = -Infinity } = parked ?? {};
    const inside = ticketsAround(run, limiter);
    const request = { id, ...wanted, occupy: 1, name, flowRunId, since: place?.since, inside };
    // Only the limiter knows when a rate's slot may be used.
    const isFresh = !wanted.declared?.perSeconds && Math.abs(Date.now() - grantedAt) < leaseMs() * FRESH_SHARE;
    return isFresh ? session.claim(request, grantedAt) : session.ask({ ...request, park: group?.isAlone });
  }

  /** A later slot must not be kept while the run waits for an earlier one. */
  private abandonPlaces(): void {
    if (this.places.length > 0) void abandonParked(this.backend, this.places.splice(0));
  }
}

/** Whether the run's report follows its release at once, and so is the quickest way to bring grants to its flow. */
function reportsAtOnce(run: ActiveTask): boolean {
  const { setup, state, stopped } = run;
  const hasMoreToDo = declaredAssetsOf(run) || setup.options.onCompletion;
  return Boolean(slotGroups.get(setup)?.isAlone && state?.isCompleted() && !stopped && !hasMoreToDo);
}

function ticketsAround(run: ActiveTask, limiter: WantedSlot['limiter']): string[] | undefined {
  const ids: string[] = [];
  for (let outer = run.setup.parent.run; outer; outer = outer.setup.parent.run) {
    ids.push(...(taskSlots.get(outer)?.ticketIds ?? []).filter((id) => limiterIdOf({ id }) === limiter));
  }
  return ids.length > 0 ? ids : undefined;
}

function unlessStopped<T>(run: ActiveTask, waiting: Promise<T>): Promise<T | undefined> {
  if (run.stopped) return Promise.resolve(undefined);
  return new Promise((resolve, reject) => {
    const removeListener = run.whenStopped(() => resolve(undefined));
    void waiting.then(resolve, reject).finally(removeListener);
  });
}
