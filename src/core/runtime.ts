import { UsageError } from '../util/errors.js';
import { quietly } from './futures/future.js';
import type { DeploymentInfo, FlowRunInfo, TaskRunInfo } from './runs/run-info.js';
import { side } from './side.js';
import { listOf, nonEmptyText, nonNegativeSeconds } from '../util/validation/checks.js';
import { checkOptions } from '../util/validation/options.js';

export interface Runtime {
  /** The current flow run, also in its tasks; `undefined` outside one. */
  readonly flowRun: FlowRunInfo | undefined;
  /** The current task run; `undefined` outside a task. */
  readonly taskRun: TaskRunInfo | undefined;
  /** The deployment that the flow run was started from, if any. */
  readonly deployment: DeploymentInfo | undefined;
}

/** The runs that the calling code is part of. Each is `undefined` outside such a run. */
export const runtime: Runtime = {
  get flowRun() {
    return side().context().flowRun;
  },
  get taskRun() {
    return side().context().taskRun;
  },
  get deployment() {
    return side().context().deployment;
  },
};

/**
 * Adds `tags` to every run that is started within `fn`, and to the tasks and subflows of a flow that it calls.
 *
 * @example
 * ```ts
 * import { flow, task, withTags } from 'tenuto';
 *
 * const double = task('double', (n: number) => n * 2);
 * export const main = flow('main', async () => {
 *   return await withTags(['database'], () => double(1));
 * });
 * ```
 */
export function withTags<T>(tags: readonly string[], fn: () => T): T {
  checkOptions({ tags }, { tags: listOf(nonEmptyText) }, 'withTags()');
  return side().withTags(tags, fn);
}

/**
 * In a flow, a durable timer. In a task, one that throws the signal's reason when the task is aborted.
 *
 * @example
 * ```ts
 * import { flow, sleep } from 'tenuto';
 *
 * export const main = flow('main', async () => {
 *   await sleep({ seconds: 60 });
 * });
 * ```
 */
export function sleep(duration: {
  /** How long to sleep: 0 or more, with fractions if wanted. */
  seconds: number;
}): Promise<void> {
  checkOptions(duration, { seconds: nonNegativeSeconds }, 'sleep()');
  if (duration.seconds === undefined) throw new UsageError('sleep() needs a duration: sleep({ seconds: 5 }).');
  return quietly(new Promise((resolve, reject) => side().startTimer(duration.seconds, resolve, reject)));
}
