import type { FutureList } from '../futures/future-list.js';
import type { Future } from '../futures/future.js';
import type { Inputs, MapInputs, TaskOutcome } from '../futures/types.js';
import { side } from '../side.js';
import { define, publish, type Target, type TaskDefinition } from './definition.js';
import type { CallOptions, Changes, TaskOptions } from './options.js';
import { withOptions } from './variants.js';

/** What `task` returns. Call it for its value, or `submit` or `map` it for futures. */
export interface Task<Args extends unknown[] = unknown[], Returned = unknown> {
  /** Runs the task, and gives its value. */
  (...args: Inputs<Args>): Promise<TaskOutcome<Returned>>;
  /** The `name` option, or else the function's name. */
  readonly name: string;
  /** The `description` option. */
  readonly description: string | undefined;
  /** The bare function. */
  readonly fn: (...args: Args) => Returned;
  /**
   * Starts a run without waiting for it. Futures among the arguments are waited for, and give their values.
   *
   * @example
   * ```ts
   * import { flow, task } from 'tenuto';
   *
   * const double = task('double', (n: number) => n * 2);
   * export const main = flow('main', async () => {
   *   const first = double.submit(1);
   *   return await double.submit(first);
   * });
   * ```
   */
  submit(...args: Inputs<Args>): Future<TaskOutcome<Returned>>;
  /**
   * One run for each item of the iterable arguments. The other arguments go to every run.
   *
   * @example
   * ```ts
   * import { flow, task } from 'tenuto';
   *
   * const double = task('double', (n: number) => n * 2);
   * export const main = flow('main', async () => {
   *   return await double.map([1, 2, 3]);
   * });
   * ```
   */
  map(...args: MapInputs<Args>): FutureList<TaskOutcome<Returned>>;
  /**
   * The same task with other settings. Inside a flow, only options that are data.
   *
   * @example
   * ```ts
   * import { flow, task } from 'tenuto';
   *
   * const double = task('double', (n: number) => n * 2);
   * export const main = flow('main', async () => {
   *   return await double.with({ retries: 3 })(1);
   * });
   * ```
   */
  with(options: Changes<TaskOptions<Args, TaskOutcome<Returned>>> & CallOptions): Task<Args, Returned>;
}

export function taskOf(target: Target<TaskDefinition>): Task {
  return publish(target, (...args) => side().submit(target, args).result(), {
    submit: (...args: unknown[]) => side().submit(target, args),
    map: (...args: unknown[]) => side().map(target, args),
    with: (options: object) => taskOf(withOptions(target, options)),
  });
}

/**
 * Defines a task: a step that runs in Node, and whose result is recorded. Call this at module level.
 *
 * @example
 * ```ts
 * import { task } from 'tenuto';
 *
 * export const download = task({ name: 'download', retries: 3 }, async (url: string) =>
 *   (await fetch(url)).text(),
 * );
 * ```
 */
export function task<Args extends unknown[], Returned>(fn: (...args: Args) => Returned): Task<Args, Returned>;
export function task<Args extends unknown[], Returned>(
  nameOrOptions: string | TaskOptions<NoInfer<Args>, NoInfer<TaskOutcome<Returned>>>,
  fn: (...args: Args) => Returned,
): Task<Args, Returned>;
export function task(...given: unknown[]): unknown {
  return taskOf({ definition: define<TaskDefinition>('task', given) });
}
