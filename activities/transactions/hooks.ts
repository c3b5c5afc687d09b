import type { TransactionHook } from '../../src/core/definitions/options.js';
import { retryDelay } from '../../src/core/rules/retry-rules.js';
import { errorOf, type State } from '../../src/core/states/state.js';
import type { HookName } from '../../src/features/transactions/run-protocol.js';
import { startLongTimer } from '../../src/util/long-timer.js';
import { contexts } from '../context.js';
import type { ActiveTask } from '../task/active-task.js';
import { runBody } from '../task/body.js';
import { TaskRun } from '../task/task-run.js';

const MIN_RETRIES = 4;
const DEFAULT_DELAYS = [0.1, 0.2, 0.4, 0.8, 2, 5];

type EndedTask = Pick<ActiveTask, 'setup' | 'id' | 'name' | 'runCount'>;
type Inputs = [args: unknown[], result: unknown];

/** A hook takes the place of the task's body, and so gets its timeout, its context and the values of blocks. */
function attemptOf(hook: TransactionHook, { setup, id, name, runCount }: EndedTask, inputs: Inputs): TaskRun {
  const fn = (...[args, result]: unknown[]): unknown => hook({ run: run.info, args: args as unknown[], result });
  const definition = { ...setup.definition, fn, replacement: undefined };
  const run: TaskRun = new TaskRun({ ...setup, definition, policy: [], threads: undefined }, id, name, inputs, []);
  run.runCount = runCount;
  return run;
}

/** Resolves as `start` says, or rejects as soon as the worker gives the work up. */
function unlessReleased<T>(signal: AbortSignal | undefined, start: (done: (value: T) => void) => () => void) {
  return new Promise<T>((resolve, reject) => {
    signal?.throwIfAborted();
    const release = (): void => {
      stop();
      reject(signal!.reason);
    };
    signal?.addEventListener('abort', release);
    const stop = start((value) => {
      signal?.removeEventListener('abort', release);
      resolve(value);
    });
  });
}

/**
 * Runs a task's hooks of one kind in order, each until it succeeds or has no retry left, and gives the first error that
 * remains. `readInputs` is called for each attempt.
 */
export async function runTransactionHooks(
  name: HookName,
  task: EndedTask,
  readInputs: () => Inputs,
  released?: AbortSignal,
): Promise<Error | undefined> {
  const { [name]: hooks = [], retries = 0, retryDelaySeconds = DEFAULT_DELAYS } = task.setup.options;
  let failure: Error | undefined;
  for (const hook of [hooks].flat()) {
    for (let retry = 1; ; retry++) {
      const run = attemptOf(hook, task, readInputs());
      const state = await unlessReleased<State>(released, (done) => {
        void contexts.run(run.context, runBody, run).then(done);
        return () => run.abortSignal(released!.reason);
      });
      await run.pendingWork;
      if (state.isCompleted()) break;
      const err = errorOf(state);
      if (retry > Math.max(retries, MIN_RETRIES)) {
        run.log({ level: 'error', args: [{ err }, `An ${name} hook failed, and has no retry left: ${err.message}`] });
        failure ??= err;
        break;
      }
      run.log({ level: 'warn', args: [`An ${name} hook failed, and is tried again: ${err.message}`] });
      const seconds = retryDelay(`task "${run.taskName}"`, retry, retryDelaySeconds, { error: err });
      await unlessReleased<void>(released, (done) => startLongTimer(seconds, done));
    }
  }
  return failure;
}
