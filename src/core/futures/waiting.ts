import { UsageError } from '../../util/errors.js';
import { side } from '../side.js';
import { TimeoutError } from '../states/errors.js';
import { checkOptions } from '../../util/validation/options.js';
import { type FutureList, isFutureList } from './future-list.js';
import { type Future, isFuture, type RunFuture, whenAllEnded } from './future.js';
import { futuresOf, whenExpanded } from './inputs.js';
import { WAIT_CHECKS, type WaitOptions } from './timeout.js';

type Futures = Iterable<Future | FutureList>;

/** A future, typed without `then`: TypeScript would take the variable of a `for await` loop for its value. */
type Ended<F> = Omit<F, 'then'>;

function sourcesOf(futures: unknown, options: WaitOptions, caller: string): Parameters<typeof futuresOf>[0] {
  checkOptions(options, WAIT_CHECKS, caller);
  const isIterable = !isFutureList(futures) && Symbol.iterator in Object(futures);
  const sources = isIterable ? [...(futures as Iterable<unknown>)] : [futures];
  if (sources.every((source) => isFuture(source) || isFutureList(source))) return sources;
  throw new UsageError(`${caller} takes a list of futures. Make them with .submit() or .map(), and do not await them.`);
}

function startTimeout({ timeoutSeconds }: WaitOptions, onTimeout: () => void): () => void {
  return timeoutSeconds === undefined ? () => undefined : side().startTimer(timeoutSeconds, onTimeout);
}

/**
 * Waits until all the runs have ended, or the timeout has passed. A failed run is done too: this never throws for one.
 *
 * @example
 * ```ts
 * import { flow, task, wait } from 'tenuto';
 *
 * const double = task('double', (n: number) => n * 2);
 * export const main = flow('main', async () => {
 *   const { done } = await wait(double.map([1, 2]), { timeoutSeconds: 10 });
 *   return done.length;
 * });
 * ```
 */
export function wait<F extends Future = Future>(
  futures: Iterable<F>,
  options?: WaitOptions,
): Promise<{ done: F[]; notDone: F[] }>;
export function wait(futures: Futures, options?: WaitOptions): Promise<{ done: Future[]; notDone: Future[] }>;
export function wait(futures: unknown, options: WaitOptions = {}): Promise<unknown> {
  const sources = sourcesOf(futures, options, 'wait()');
  return new Promise((resolve) => {
    let isOver = false;
    const report = (): void =>
      whenExpanded(sources, () => {
        const all = [...new Set(futuresOf(sources))];
        isOver = true;
        resolve({ done: all.filter((future) => future.ended), notDone: all.filter((future) => !future.ended) });
      });
    let stopTimeout: (() => void) | undefined;
    whenExpanded(sources, () =>
      whenAllEnded(futuresOf(sources), () => {
        stopTimeout?.();
        report();
      }),
    );
    if (!isOver) stopTimeout = startTimeout(options, report);
  });
}

/**
 * Yields each future as its run ends, failed ones too. Throws a `TimeoutError` when the timeout passes first.
 *
 * @example
 * ```ts
 * import { asCompleted, flow, task } from 'tenuto';
 *
 * const double = task('double', (n: number) => n * 2);
 * export const main = flow('main', async () => {
 *   for await (const future of asCompleted(double.map([1, 2]))) {
 *     console.log(await future.result());
 *   }
 * });
 * ```
 */
export function asCompleted<F extends Future = Future>(
  futures: Iterable<F>,
  options?: WaitOptions,
): AsyncIterable<Ended<F>>;
export function asCompleted(futures: Futures, options?: WaitOptions): AsyncIterable<Ended<Future>>;
export function asCompleted(futures: unknown, options: WaitOptions = {}): AsyncIterable<unknown> {
  const sources = sourcesOf(futures, options, 'asCompleted()');
  const ended: RunFuture[] = [];
  let total = Infinity;
  let isLate = false;
  const waiters: (() => void)[] = [];
  const wake = (): void => waiters.splice(0).forEach((waiter) => waiter());
  const stopTimeout = startTimeout(options, () => {
    isLate = true;
    wake();
  });
  whenExpanded(sources, () => {
    const all = [...new Set(futuresOf(sources))];
    total = all.length;
    for (const future of all) {
      future.whenEnded(() => {
        ended.push(future);
        wake();
      });
    }
    whenAllEnded(all, stopTimeout);
    wake();
  });

  // By hand, because an async generator would await each future that it yields.
  return {
    [Symbol.asyncIterator]() {
      let given = 0;
      return {
        async next(): Promise<IteratorResult<RunFuture>> {
          for (;;) {
            if (given < ended.length) return { done: false, value: ended[given++]! };
            if (given === total) return { done: true, value: undefined };
            if (isLate) throw new TimeoutError(`Not all runs ended within ${options.timeoutSeconds} seconds.`);
            await new Promise<void>((resolve) => waiters.push(resolve));
          }
        },
      };
    },
  };
}
