import { type Body, type Definition, targetOf } from '../../src/core/definitions/definition.js';
import type { Task } from '../../src/core/definitions/task.js';
import { UsageError } from '../../src/util/errors.js';

const replaced = new Set<Definition>();

/**
 * Runs `body` in place of the task's own, under all its other options. Returns a function that undoes this.
 *
 * @example
 * ```ts
 * import { task } from 'tenuto';
 * import { replaceTask } from 'tenuto/testing';
 *
 * const today = task('today', () => new Date());
 * const undo = replaceTask(today, () => new Date('2030-01-01'));
 * undo();
 * ```
 */
export function replaceTask<Args extends unknown[], Returned>(
  task: Task<Args, Returned>,
  body: (...args: NoInfer<Args>) => NoInfer<Awaited<Returned> | Promise<Awaited<Returned>>>,
): () => void {
  const definition = targetOf(task)?.definition;
  if (definition?.kind !== 'task') {
    const what = definition ? `the flow "${definition.name}". Replace the tasks that it calls` : 'something else';
    throw new UsageError(`replaceTask() takes a task as task() returned it, and was given ${what}.`);
  }
  if (typeof body !== 'function') {
    throw new UsageError(`replaceTask() needs a function to run in place of task "${definition.name}".`);
  }
  const earlier = definition.replacement;
  definition.replacement = body as Body;
  replaced.add(definition);
  return () => {
    if (definition.replacement === body) definition.replacement = earlier;
  };
}

/**
 * Gives every task its own body back.
 *
 * @example
 * ```ts
 * import { afterEach } from 'node:test';
 * import { restoreTasks } from 'tenuto/testing';
 *
 * afterEach(() => restoreTasks());
 * ```
 */
export function restoreTasks(): void {
  for (const definition of replaced) definition.replacement = undefined;
  replaced.clear();
}
