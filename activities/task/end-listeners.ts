/*
 * An activity interceptor sees only an activity's arguments and result. That is too late for work that must be done
 * before a task counts as finished: a batch sends checkpoints in its heartbeats, a detached activity completes through
 * the client, and a nested task is in no result. So an interceptor listens here, and the activity waits for it.
 */
import type { Context } from '@temporalio/activity';
import type { TaskEndListener } from './active-task.js';

const listeners = new WeakMap<Context, TaskEndListener>();

/** Listens to every task run of one activity. Call it before the activity's function starts. */
export function addTaskEndListener(activity: Context, listener: TaskEndListener): void {
  const earlier = listeners.get(activity);
  listeners.set(activity, earlier ? inSequence(earlier, listener) : listener);
}

export const taskEndListenerOf = (activity: Context): TaskEndListener | undefined => listeners.get(activity);

function inSequence(first: TaskEndListener, second: TaskEndListener): TaskEndListener {
  return (run) => first(run)?.then(() => second(run)) ?? second(run);
}
