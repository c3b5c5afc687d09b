import { side } from '../../core/side.js';
import { UsageError } from '../../util/errors.js';

/** How a `transaction` runs. */
export interface TransactionOptions {
  /**
   * Once a block with this key has committed, in any run of any flow, later ones are skipped and give its value. Two
   * at once take turns.
   */
  key?: string;
}

declare module '../../core/side.js' {
  interface Side {
    transaction<T>(fn: () => T, options: TransactionOptions): Promise<Awaited<T>>;
    shield<T>(fn: () => T): Promise<Awaited<T>>;
  }
}

const needsFunction = (name: string): Promise<never> =>
  Promise.reject(new UsageError(`${name} needs the work as a function: ${name}(async () => { ... }).`));

/**
 * In a flow, makes the tasks and subflows that `fn` calls succeed or be undone together. If an error, a cancellation or
 * a timeout leaves `fn`, each completed task's `onRollback` runs, latest first. Otherwise each `onCommit` does.
 *
 * @example
 * ```ts
 * import { rm, writeFile } from 'node:fs/promises';
 * import { flow, task, transaction } from 'tenuto';
 *
 * const write = task({ name: 'write', onRollback: ({ args }) => rm(args[0], { force: true }) }, (file: string) =>
 *   writeFile(file, 'data'),
 * );
 * export const main = flow('main', async () => {
 *   await transaction(async () => {
 *     await write('a.txt');
 *     await write('b.txt');
 *   });
 * });
 * ```
 */
export function transaction<T>(fn: () => T, options: TransactionOptions = {}): Promise<Awaited<T>> {
  return typeof fn === 'function' ? side().transaction(fn, options) : needsFunction('transaction');
}

/**
 * The calls that `fn` makes still run while the flow is being cancelled or has timed out, within the grace period.
 * In a task or a script it only calls `fn`.
 *
 * @example
 * ```ts
 * import { flow, shield, sleep, task } from 'tenuto';
 *
 * const tidy = task('tidy', () => console.log('tidied'));
 * export const main = flow('main', async () => {
 *   try {
 *     await sleep({ seconds: 3600 });
 *   } finally {
 *     await shield(() => tidy());
 *   }
 * });
 * ```
 */
export function shield<T>(fn: () => T): Promise<Awaited<T>> {
  return typeof fn === 'function' ? side().shield(fn) : needsFunction('shield');
}
