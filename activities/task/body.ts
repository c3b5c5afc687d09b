import { maskError } from '../../src/platform/secrets/revealed.js';
import { isPromised, stateOfReturned } from '../../src/core/futures/final-state.js';
import { graceSeconds } from '../../src/platform/timing-settings.js';
import { failedWith, timedOut } from '../../src/core/states/factories.js';
import type { State } from '../../src/core/states/state.js';
import { startLongTimer } from '../../src/util/long-timer.js';
import { callTaskFunction } from '../blocks/block-arguments.js';
import type { TaskRun } from './task-run.js';

/** Calls the task's function, and waits for all that it submitted. Never throws. */
export async function callBody(run: TaskRun): Promise<State> {
  let state: State;
  try {
    const returned = callTaskFunction(run);
    const pending = stateOfReturned(isPromised(returned) ? await returned : returned);
    state = isPromised(pending) ? await pending : pending;
  } catch (error) {
    state = failedWith(maskError(error));
  }
  for (let drained = run.scope?.drained(); drained; drained = run.scope?.drained()) await drained;
  return state;
}

/** The state in which the body ends, or that of its timeout or a stop if one comes first. */
export function runBody(run: TaskRun): Promise<State> {
  if (run.stopped) return Promise.resolve(run.stopped.state);
  return new Promise((resolve) => {
    const { options, threads, parent } = run.setup;
    const { timeoutSeconds } = options;
    let clearTimer: (() => void) | undefined;
    let deadline = Infinity;
    const timeOut = (): void => run.stop({ state: timedOut('Task', run.taskName, timeoutSeconds!) });
    const startClock = (): void => {
      if (timeoutSeconds === undefined) return;
      deadline = performance.now() + timeoutSeconds * 1000;
      clearTimer = startLongTimer(timeoutSeconds, timeOut);
    };
    const end = (state: State): void => {
      // A body that blocks the event loop gives the timer no chance to fire.
      if (deadline < Infinity && performance.now() > deadline) timeOut();
      clearTimer?.();
      run.onStop = undefined;
      resolve(run.stopped?.state ?? state);
    };
    run.onStop = () => {
      const { state, hasGrace } = run.stopped!;
      clearTimer?.();
      if (hasGrace) clearTimer = startLongTimer(graceSeconds(), () => end(state));
      else end(state);
    };
    const runInThread =
      threads === undefined || run.setup.definition.replacement ? undefined : parent.services?.runInThread;
    if (!runInThread) startClock();
    (runInThread?.(run, startClock) ?? callBody(run)).then(end, (error: unknown) => end(failedWith(error)));
  });
}
