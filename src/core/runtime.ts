import { UsageError } from '../util/errors.js';
import { quietly } from './futures/future.js';
import type { DeploymentInfo, FlowRunInfo, TaskRunInfo } from './runs/run-info.js';
import { side } from './side.js';
import { listOf, nonEmptyText, nonNegativeSeconds } from '../util/validation/checks.js';
import { checkOptions } from '../util/validation/options.js';

export interface Runtime {
  readonly flowRun: FlowRunInfo | undefined;
  readonly taskRun: TaskRunInfo | undefined;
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

/** Adds `tags` to every run that is started within `fn`. */
export function withTags<T>(tags: readonly string[], fn: () => T): T {
  checkOptions({ tags }, { tags: listOf(nonEmptyText) }, 'withTags()');
  return side().withTags(tags, fn);
}

/** In a flow, a durable timer. In a task, one that ends early when the task is aborted. */
export function sleep(duration: { seconds: number }): Promise<void> {
  checkOptions(duration, { seconds: nonNegativeSeconds }, 'sleep()');
  if (duration.seconds === undefined) throw new UsageError('sleep() needs a duration: sleep({ seconds: 5 }).');
  return quietly(new Promise((resolve, reject) => side().startTimer(duration.seconds, resolve, reject)));
}
