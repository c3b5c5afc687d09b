import type { Assets } from '../../core/definitions/assets.js';
import type { TaskOutcome } from '../../core/futures/types.js';
import { define, type TaskDefinition } from '../../core/definitions/definition.js';
import type { TaskOptions } from '../../core/definitions/options.js';
import { type Task, taskOf } from '../../core/definitions/task.js';

/**
 * Defines a task that creates or updates assets. Their lineage records each run, unless cached or cancelled.
 *
 * @example
 * ```ts
 * import { writeFile } from 'node:fs/promises';
 * import { materialize } from 'tenuto';
 *
 * export const save = materialize('file:///data/orders.csv', 'save', (csv: string) =>
 *   writeFile('/data/orders.csv', csv),
 * );
 * ```
 */
export function materialize<Args extends unknown[], Returned>(
  assets: Assets<NoInfer<Args>>,
  fn: (...args: Args) => Returned,
): Task<Args, Returned>;
export function materialize<Args extends unknown[], Returned>(
  assets: Assets<NoInfer<Args>>,
  nameOrOptions: string | TaskOptions<NoInfer<Args>, NoInfer<TaskOutcome<Returned>>>,
  fn: (...args: Args) => Returned,
): Task<Args, Returned>;
export function materialize(assets: Assets, ...given: unknown[]): unknown {
  return taskOf({ definition: define<TaskDefinition>('task', given, { materializes: { assets } }) });
}
