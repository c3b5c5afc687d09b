/*
 * Each action of a standalone automation has a queue of its own, so one that is slow or failing holds up no other.
 * A queue has one batch under way at most. What must be tried again waits out a backoff, and lets the rest pass.
 *
 * An action that delivers messages sends one at a time, and at most `rateLimit.limit` in any period. Its queue holds as
 * many as may still go out, and one more, into which all further firings are folded. So it stays short in an outage too.
 */
import { digest } from '../../../util/digest.js';
import { countFiring, FIRINGS_KEPT, recordOf, remember } from '../firings.js';
import { admitRunLoop, causesOf, LOOP_LIMIT } from '../loops.js';
import type { AutomationState } from '../state.js';
import type { TopFiring } from '../triggers/evaluation.js';
import type { FiringRecord } from '../types.js';
import { describeAction, type Targeted, targetsOf } from './targets.js';
import type { Action, ActionBatch, ActionResult, PendingAction } from './types.js';

const BATCH = 50;
const LONGEST_BACKOFF_MS = 300_000;
const GIVE_UP_AFTER_MS = 24 * 3_600_000;

const LOOP_ERROR =
  `The automation sets itself off, and has already acted ${LOOP_LIMIT} times in this loop. ` +
  'Narrow the trigger, so that the events which its actions cause do not match.';

/** The actions that make a run emit events which cannot carry the firing's causes. */
const RUN_REVIVING: Action['type'][] = ['retry-flow-run', 'resume-flow-run', 'suspend-flow-run'];

export interface ActionQueue {
  automation: string;
  index: number;
  action: Action;
  /** The definition has this action no more. The queue goes when it is empty. */
  isRetired: boolean;
  isBusy: boolean;
  /** From a `Retry-After`, which holds for the whole queue. */
  notBefore: number;
  /** When the latest messages went out, oldest first. */
  sentAt: number[];
  pending: PendingAction[];
}

const dropRetired = (queues: ActionQueue[]): ActionQueue[] =>
  queues.filter(({ isRetired, pending }) => !isRetired || pending.length > 0);

/** Gives each action of the definition a queue. What is pending keeps the action that it fired under. */
export function assignQueues(state: AutomationState): void {
  const { name: automation = '', actions = [] } = state.definition ?? {};
  const queues = state.queues ?? [];
  for (const queue of queues) queue.isRetired = JSON.stringify(queue.action) !== JSON.stringify(actions[queue.index]);
  for (const [index, action] of actions.entries()) {
    if (queues.some((queue) => queue.index === index && !queue.isRetired)) continue;
    queues.push({ automation, index, action, isRetired: false, isBusy: false, notBefore: 0, sentAt: [], pending: [] });
  }
  if (queues.length > 0) state.queues = dropRetired(queues);
}

function shouldFold({ action, sentAt, pending }: ActionQueue, now: number): boolean {
  if (!('rateLimit' in action)) return false;
  const { limit, perSeconds } = action.rateLimit;
  const room = limit - sentAt.filter((at) => at + perSeconds * 1000 > now).length;
  return pending.length > room && pending.at(-1)!.attempts === 0;
}

/** Such a loop is known by a run whose own changes of state keep setting off an action on it. */
function isStoppedRunLoop(state: AutomationState, { action, index }: ActionQueue, { target, events }: Targeted) {
  if (target === undefined || !RUN_REVIVING.includes(action.type)) return false;
  const mayLoop = action.type === 'retry-flow-run' || events.some(({ event }) => event.startsWith('prefect.'));
  return mayLoop && !admitRunLoop(`run/${index}/${target}`, state.loops);
}

export function enqueueActions(state: AutomationState, top: TopFiring, now: number): void {
  const { eventId: _, ...firing } = top;
  const key = countFiring(state, top);
  const id = digest(key);
  const causes = causesOf({ ...firing, id: key, deployment: state.definition!.name }, state.loops);
  function stop(action?: string): void {
    state.counts.stopped++;
    remember(state, recordOf(firing, { id, action, outcome: 'stopped', error: LOOP_ERROR }));
  }
  if (!causes) return stop();
  for (const queue of state.queues!.filter(({ isRetired }) => !isRetired)) {
    if (shouldFold(queue, now)) {
      queue.pending.at(-1)!.folded++;
      state.counts.folded = (state.counts.folded ?? 0) + 1;
      continue;
    }
    for (const targeted of targetsOf(queue.action, firing)) {
      if (isStoppedRunLoop(state, queue, targeted)) stop(describeAction(queue.action, targeted.target));
      else queue.pending.push({ ...firing, ...targeted, id, causes, folded: 0, attempts: 0, notBefore: 0 });
    }
  }
}

/** Nothing leaves the queue before this. */
function opensAt({ action, notBefore, sentAt }: ActionQueue): number {
  if (!('rateLimit' in action) || sentAt.length < action.rateLimit.limit) return notBefore;
  return Math.max(notBefore, sentAt[0]! + Math.ceil(action.rateLimit.perSeconds * 1000));
}

/** The message beyond the limit is never tried, so that its count can still grow. */
const triable = ({ action, pending }: ActionQueue): PendingAction[] =>
  'rateLimit' in action ? pending.slice(0, action.rateLimit.limit) : pending;

function dueAtOf(queue: ActionQueue): number {
  if (queue.isBusy) return Infinity;
  const first = triable(queue).reduce((least, { notBefore }) => Math.min(least, notBefore), Infinity);
  return Math.max(first, opensAt(queue));
}

export const nextActionAt = ({ queues = [] }: AutomationState): number => Math.min(...queues.map(dueAtOf));

export type TakenActions = { queue: ActionQueue; batch: ActionBatch };

/** A batch from each queue that has something due. Follow each with `settleActions`. */
export function takeActions(state: AutomationState, now: number): TakenActions[] {
  const due = state.queues?.filter((queue) => dueAtOf(queue) <= now) ?? [];
  return due.map((queue) => {
    const { automation, index, action } = queue;
    const pending = triable(queue)
      .filter(({ notBefore }) => notBefore <= now)
      .slice(0, 'block' in action ? 1 : BATCH);
    for (const item of pending) {
      item.attempts++;
      item.firstTriedAt ??= now;
      // Nobody could see, or stop, the retries of an automation that has been deleted.
      item.isLastTry = !state.definition || now - item.firstTriedAt >= GIVE_UP_AFTER_MS;
    }
    queue.isBusy = true;
    return { queue, batch: { automation, index, action, pending } };
  });
}

function recordOfAction(
  { action }: ActionQueue,
  item: PendingAction,
  result: Pick<FiringRecord, 'outcome' | 'error' | 'flowRunId'>,
): FiringRecord {
  const { id, target, folded } = item;
  return recordOf(item, { id, action: describeAction(action, target), ...(folded > 0 && { folded }), ...result });
}

export function settleActions(state: AutomationState, taken: TakenActions, results: ActionResult[], now: number): void {
  const { queue, batch } = taken;
  queue.isBusy = false;
  for (const [place, item] of batch.pending.entries()) {
    const result = results[place]!;
    if (result.outcome === 'retrying') {
      item.error = result.error;
      if (result.reached) item.reached = result.reached;
      item.notBefore = now + Math.min(500 * 2 ** item.attempts, LONGEST_BACKOFF_MS);
      if (result.retryAfterSeconds === undefined) continue;
      const asked = now + Math.min(Math.ceil(result.retryAfterSeconds * 1000), GIVE_UP_AFTER_MS);
      queue.notBefore = Math.max(asked, item.notBefore);
      continue;
    }
    queue.pending.splice(queue.pending.indexOf(item), 1);
    if ('rateLimit' in queue.action) queue.sentAt = [...queue.sentAt, now].slice(-queue.action.rateLimit.limit);
    state.counts[result.outcome] = (state.counts[result.outcome] ?? 0) + 1;
    remember(state, recordOfAction(queue, item, result));
  }
  state.queues = dropRetired(state.queues!);
}

/** Oldest first. */
export function pendingActionRecords({ queues = [] }: AutomationState, now: number): FiringRecord[] {
  const records = queues.flatMap((queue) => {
    const untried = opensAt(queue) > now ? 'waiting' : 'starting';
    return queue.pending.slice(0, FIRINGS_KEPT).map((item) => {
      const { error } = item;
      return recordOfAction(queue, item, { outcome: error === undefined ? untried : 'retrying', error });
    });
  });
  return records.sort((a, b) => Date.parse(a.firedAt) - Date.parse(b.firedAt));
}
