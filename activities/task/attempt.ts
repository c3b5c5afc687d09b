import { propose } from '../../src/core/rules/propose.js';
import type { RunReport } from '../../src/core/runs/protocol.js';
import { toReport } from '../../src/core/runs/report.js';
import { failedWith } from '../../src/core/states/factories.js';
import { State } from '../../src/core/states/state.js';
import { startLongTimer } from '../../src/util/long-timer.js';
import { recordAssets } from '../assets/interceptor.js';
import { assetsOfRun } from '../assets/run-assets.js';
import { contexts } from '../context.js';
import { runHooks } from '../hooks.js';
import { runBody } from './body.js';
import { yieldToEventLoop } from './yield-to-event-loop.js';
import { customNameOf } from './setup.js';
import type { TaskRun } from './task-run.js';

/** How long to hold a run that a rule has left in a state that is neither final nor timed. */
const DEFAULT_WAIT_SECONDS = 1;

/** Ends early when the run is stopped. */
export function waitInProcess(run: TaskRun, seconds: number): Promise<void> {
  return new Promise((resolve) => {
    const clear = startLongTimer(run.stopped ? 0 : seconds, resolve);
    run.onStop = () => resolve(clear());
  });
}

async function insist(run: TaskRun, state: State, force = false): Promise<void> {
  for (let delay; (delay = await propose(run, state, force)) !== undefined;) {
    await waitInProcess(run, delay);
    force ||= run.stopped !== undefined;
  }
}

async function runToEnd(run: TaskRun): Promise<RunReport | undefined> {
  for (let pause; (pause = yieldToEventLoop());) await pause;
  let state = await runBody(run);
  // Only a failure, such as a timeout, is open to retries and users' rules once the run is stopped.
  let force = run.stopped !== undefined && !state.isFailed();
  let report: RunReport | undefined;
  try {
    if (run.setup.travels) report = toReport(state, `The result of task "${run.taskName}"`);
  } catch (error) {
    // Forced, since a retry would return the same kind of value.
    [state, force] = [failedWith(error), true];
  }
  await insist(run, state, force);
  return run.state === state ? report : undefined;
}

async function attempt(run: TaskRun, isNamed: boolean): Promise<Attempt> {
  try {
    run.assets = assetsOfRun(run);
    if (!run.state) {
      if (!isNamed) run.name = customNameOf(run) ?? run.name;
      await insist(run, new State('PENDING'));
    }
  } catch (error) {
    await insist(run, failedWith(error), true);
  }
  const delay = run.state!.isFinal() ? undefined : await propose(run, new State('RUNNING'));
  const report = run.state!.isRunning() ? await runToEnd(run) : undefined;
  const state = run.state!;
  if (run.sending) await run.sending;
  if (!state.isFinal()) {
    const untilDue = state.scheduledTime && Math.max(0, state.scheduledTime.getTime() - Date.now()) / 1000;
    return { waitSeconds: delay ?? untilDue ?? DEFAULT_WAIT_SECONDS };
  }
  const hook = state.isCompleted() ? 'onCompletion' : state.isFailed() ? 'onFailure' : undefined;
  if (hook && run.setup.options[hook]) await runHooks(hook, run.setup.options[hook], run.info, state);
  if (run.sending) await run.sending;
  return { report, recorded: run.assets && recordAssets(run) };
}

export interface Attempt {
  /** Set when the run has not ended. */
  waitSeconds?: number;
  /** The final state, if it has been encoded already. */
  report?: RunReport | undefined;
  /** To be waited for before anyone hears that the run has ended. Other runs may start meanwhile. */
  recorded?: Promise<void> | undefined;
}

/** Takes a run as far as it goes without waiting: to a final state, or to one that must be waited out. */
export function runAttempt(run: TaskRun, { isNamed = false } = {}): Promise<Attempt> {
  return contexts.run(run.context, attempt, run, isNamed);
}
