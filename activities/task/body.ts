import { maskError } from '../../src/platform/secrets/revealed.js';
import { isPromised, stateOfReturned } from '../../src/core/futures/final-state.js';
import { graceSeconds } from '../../src/platform/timing-settings.js';
import { Cancelled, failedWith, timedOut } from '../../src/core/states/factories.js';
import type { State } from '../../src/core/states/state.js';
import { startLongTimer } from '../../src/util/long-timer.js';
import { callTaskFunction } from '../blocks/block-arguments.js';
import { timedBodies } from '../liveness/timed-bodies.js';
import { stagings } from '../transactions/staging.js';
import type { Stop } from './active-task.js';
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

const INTERRUPTED =
  'The task blocked the event loop past its timeout, and was interrupted. Its finally blocks did not run. ' +
  'Use threadRunner() for long computations.';

function stopAtTimeout({ delivery, taskName, setup }: TaskRun): Stop {
  // The flow has sent the attempt out again, to be ended there, and its hooks must not run twice.
  if (delivery && timedBodies.wasReported(delivery)) {
    return { state: Cancelled({ message: 'The worker gave the task run up.' }), givesBack: true };
  }
  return { state: timedOut('Task', taskName, setup.options.timeoutSeconds!) };
}

/** The state in which the body ends, or that of its timeout or a stop if one comes first. */
export function runBody(run: TaskRun): Promise<State> {
  if (run.stopped) return Promise.resolve(run.stopped.state);
  return new Promise((resolve) => {
    const { options, threads, parent } = run.setup;
    const { timeoutSeconds } = options;
    let clearTimer: (() => void) | undefined;
    let deadline = Infinity;
    const timeOut = (): void => run.stop(stopAtTimeout(run));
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
      // A body that returns in spite of a cancellation has done its work, which its transaction must undo.
      const mustBeUndone = run.stopped?.hasGrace && state.isCompleted() && stagings.has(run);
      resolve(mustBeUndone ? state : (run.stopped?.state ?? state));
    };
    run.onStop = () => {
      const { state, hasGrace } = run.stopped!;
      clearTimer?.();
      if (hasGrace) clearTimer = startLongTimer(graceSeconds(), () => end(state));
      else end(state);
    };
    const runInThread =
      threads === undefined || run.setup.definition.replacement ? undefined : parent.services?.runInThread;
    const endWith = (body: Promise<State>): void => void body.then(end, (error: unknown) => end(failedWith(error)));
    if (run.isOverdue && timeoutSeconds !== undefined) return timeOut();
    if (runInThread) return endWith(runInThread(run, startClock));
    if (timeoutSeconds === undefined) return endWith(callBody(run));
    const onInterrupted = (): void => {
      run.log({ level: 'warn', args: [INTERRUPTED] });
      timeOut();
      end(run.stopped!.state);
    };
    timedBodies.inOwnTurn(() => {
      if (run.stopped) return end(run.stopped.state);
      startClock();
      endWith(timedBodies.watch({ timeoutSeconds, delivery: run.delivery, onInterrupted }, () => callBody(run)));
    });
  });
}
