import { UsageError } from '../../util/errors.js';
import { nonEmptyText, wholeNumber } from '../../util/validation/checks.js';
import { checkOptions } from '../../util/validation/options.js';

/** How a flow runs its tasks. */
export type TaskRunner = {
  /** Which of the four runners this is. */
  readonly kind: 'sequential' | 'concurrent' | 'thread' | 'distributed';
  /** The most tasks of one flow run at a time. Absent: the runner's default. */
  readonly maxWorkers?: number;
  /** Where a distributed runner sends tasks. */
  readonly taskQueue?: string;
};

const maxWorkers = wholeNumber(1);

/**
 * One task at a time, in the order of the calls.
 *
 * @example
 * ```ts
 * import { flow, sequentialRunner, task } from 'tenuto';
 *
 * const double = task('double', (n: number) => n * 2);
 * export const main = flow({ name: 'main', taskRunner: sequentialRunner() }, () =>
 *   double.map([1, 2, 3]),
 * );
 * ```
 */
export function sequentialRunner(): TaskRunner {
  return { kind: 'sequential', maxWorkers: 1 };
}

/**
 * The default: up to `maxWorkers` (1,000) tasks at a time, on the worker's event loop.
 *
 * @example
 * ```ts
 * import { concurrentRunner, flow, task } from 'tenuto';
 *
 * const double = task('double', (n: number) => n * 2);
 * export const main = flow({ name: 'main', taskRunner: concurrentRunner({ maxWorkers: 10 }) }, () =>
 *   double.map([1, 2, 3]),
 * );
 * ```
 */
export function concurrentRunner(
  options: {
    /** The most tasks of one flow run at a time. Default: 1,000. */
    maxWorkers?: number;
  } = {},
): TaskRunner {
  checkOptions(options, { maxWorkers }, 'concurrentRunner()');
  return { kind: 'concurrent', ...options };
}

/**
 * Task bodies run in threads, by default one for each core. A timeout stops even a busy loop.
 *
 * @example
 * ```ts
 * import { flow, task, threadRunner } from 'tenuto';
 *
 * const double = task('double', (n: number) => n * 2);
 * export const main = flow({ name: 'main', taskRunner: threadRunner({ maxWorkers: 4 }) }, () =>
 *   double.map([1, 2, 3]),
 * );
 * ```
 */
export function threadRunner(
  options: {
    /** The most tasks of one flow run at a time. Default: one for each core. */
    maxWorkers?: number;
  } = {},
): TaskRunner {
  checkOptions(options, { maxWorkers }, 'threadRunner()');
  return { kind: 'thread', ...options };
}

/**
 * Tasks go to the workers that serve `taskQueue`.
 *
 * @example
 * ```ts
 * import { distributedRunner, flow, task } from 'tenuto';
 *
 * const double = task('double', (n: number) => n * 2);
 * export const main = flow(
 *   { name: 'main', taskRunner: distributedRunner({ taskQueue: 'gpu' }) },
 *   () => double.map([1, 2, 3]),
 * );
 * ```
 */
export function distributedRunner(options: {
  /** The queue whose workers run the tasks. */
  taskQueue: string;
  /** The most tasks of one flow run at a time, over all workers. Default: 1,000. */
  maxWorkers?: number;
}): TaskRunner {
  checkOptions(options, { taskQueue: nonEmptyText, maxWorkers }, 'distributedRunner()');
  if (!options.taskQueue) throw new UsageError('distributedRunner() needs the { taskQueue } that its workers serve.');
  return { kind: 'distributed', ...options };
}
