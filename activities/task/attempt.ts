import { propose } from '../../src/core/rules/propose.js';
import type { RunReport } from '../../src/core/runs/protocol.js';
import { toTaskReport } from '../../src/core/runs/report.js';
import { failedWith } from '../../src/core/states/factories.js';
import { State } from '../../src/core/states/state.js';
import { startLongTimer } from '../../src/util/long-timer.js';
import { contexts } from '../context.js';
import { runHooks } from '../hooks.js';
import { endAttempt } from '../transactions/end-attempt.js';
import { runBody } from './body.js';
import { TASK_FEATURES } from './features.js';
import { customNameOf } from './setup.js';
import type { TaskRun } from './task-run.js';

/** How long to hold a run that a rule has left in a state that is neither final nor timed. */
const DEFAULT_WAIT_SECONDS = 1;

const MAX_BLOCKING_MS = 100;

let turn: { since: number; over: Promise<void> } | undefined;

/** Gives a promise to wait for once task bodies have held the event loop for long, so that heartbeats and timers run. */
export function yieldToEventLoop(): Promise<void> | undefined {
  if (turn) return performance.now() - turn.since > MAX_BLOCKING_MS ? turn.over : undefined;
  const over = new Promise<void>((resolve) => {
    setImmediate(() => {
      turn = undefined;
      resolve();
    });
  });
  turn = { since: performance.now(), over };
  return undefined;
}

/** Ends early when the run is stopped. */
export function waitInProcess(run: TaskRun, seconds: number): Promise<void> {
  return new Promise((resolve) => {
    const clear = startLongTimer(run.stopped ? 0 : seconds, resolve);
    run.onStop = () => {
      clear();
      resolve();
    };
  });
}

/** Proposes a state again after each delay that a rule asks for. */
async function proposeAfterDelays(run: TaskRun, state: State, force = false): Promise<void> {
  let delay = await propose(run, state, force);
  while (delay !== undefined) {
    await waitInProcess(run, delay);
    delay = await propose(run, state, force || run.stopped !== undefined);
  }
}

async function runToEnd(run: TaskRun): Promise<RunReport | undefined> {
  for (let pause = yieldToEventLoop(); pause; pause = yieldToEventLoop()) await pause;
  const { onRunning } = run.setup.options;
  if (onRunning && !run.isOverdue) await runHooks('onRunning', onRunning, run.info, run.state!);
  let state = await runBody(run);
  // Only a failure, such as a timeout, is open to retries and users' rules once the run is stopped.
  let force = run.stopped !== undefined && !state.isFailed();
  let report: RunReport | undefined;
  try {
    if (run.setup.encodesResult) report = toTaskReport(state, run.taskName);
  } catch (error) {
    // Forced, since a retry would return the same kind of value.
    force = true;
    state = failedWith(error);
  }
  await proposeAfterDelays(run, state, force);
  return run.state === state ? report : undefined;
}

async function attempt(run: TaskRun, isNamed: boolean): Promise<Attempt> {
  try {
    for (const feature of TASK_FEATURES) feature.beforeAttempt?.(run);
    if (!run.state) {
      if (!isNamed) run.name = customNameOf(run) ?? run.name;
      await proposeAfterDelays(run, new State('PENDING'));
    }
  } catch (error) {
    await proposeAfterDelays(run, failedWith(error), true);
  }
  const delay = run.state!.isFinal() ? undefined : await propose(run, new State('RUNNING'));
  const report = run.state!.isRunning() ? await runToEnd(run) : undefined;
  const state = run.state!;
  if (run.pendingWork) await run.pendingWork;
  if (!state.isFinal()) {
    await endAttempt(run);
    const untilDue = state.scheduledTime && Math.max(0, state.scheduledTime.getTime() - Date.now()) / 1000;
    return { waitSeconds: delay ?? untilDue ?? DEFAULT_WAIT_SECONDS };
  }
  const hook = state.isCompleted() ? 'onCompletion' : state.isFailed() ? 'onFailure' : undefined;
  if (hook && run.setup.options[hook]) await runHooks(hook, run.setup.options[hook], run.info, state);
  if (run.pendingWork) await run.pendingWork;
  const reportable = run.context.onTaskEnd?.(run);
  const ending = endAttempt(run);
  if (ending) await ending;
  return { report, reportable };
}

export interface Attempt {
  /** Set when the run has not ended. */
  waitSeconds?: number;
  /** The final state, if it has been encoded already. */
  report?: RunReport | undefined;
  /** The run's end must not be reported before this resolves. Other runs may start meanwhile. */
  reportable?: Promise<void> | undefined;
}

/** Takes a run as far as it goes without waiting: to a final state, or to one that must be waited out. */
export function runAttempt(run: TaskRun, { isNamed = false } = {}): Promise<Attempt> {
  return contexts.run(run.context, attempt, run, isNamed);
}
