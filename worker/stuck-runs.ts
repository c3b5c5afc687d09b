/*
 * The SDK fails the workflow task, and retries it for ever, on two faults that code in the sandbox cannot catch: a
 * rejected promise that nobody handles, and code that never yields. This signals such a run, which then fails before
 * its flow gets another turn.
 */
import type { Worker } from '@temporalio/worker';
import type { WorkflowInfo } from '@temporalio/workflow';
import type { Backend } from '../src/platform/backend.js';
import type { LogEntry } from '../src/core/run-logger.js';
import { SIGNAL } from '../src/core/runs/protocol.js';
import { onEachRun, type SandboxedRun } from './each-run.js';

type Failure = NonNullable<Awaited<ReturnType<SandboxedRun['activate']>>['failed']>['failure'];
type SinkCall = Awaited<ReturnType<SandboxedRun['getAndResetSinkCalls']>>[number];

const MAX_REMEMBERED = 20_000;
const SIGNAL_MS = 2000;

export const NEVER_YIELDS = 'The flow ran on and on without awaiting a task. Move long computations into a task.';

/** Starts the message of a step that the worker itself has failed, for a reason that no retry would change. */
export const REFUSED_STEP = 'Tenuto refused this step. ';

function explain(failure: Failure): string | undefined {
  // A failure converter may have moved the message there.
  const moved = failure?.encodedAttributes?.data;
  const cause = (moved ? messageIn(moved) : failure?.message) ?? '';
  if (cause.startsWith(REFUSED_STEP)) return cause.slice(REFUSED_STEP.length);
  if (cause.startsWith('Unhandled Promise rejection')) {
    return `${cause}. A promise in the flow failed while nothing awaited it. Await it, or catch its error.`;
  }
  return /TMPRL1101|Script execution timed out/.test(cause) ? NEVER_YIELDS : undefined;
}

function messageIn(json: Uint8Array): string | undefined {
  try {
    return String((JSON.parse(Buffer.from(json).toString()) as { message: unknown }).message);
  } catch {
    return undefined;
  }
}

const announcesState = ({ ifaceName, fnName, args }: SinkCall): boolean =>
  ifaceName === 'tenuto' &&
  (fnName === 'log' ? (args[0] as LogEntry).isFinal !== undefined : ['stateChange', 'progress'].includes(fnName));

/** Makes a run fail with `message` before its flow gets another turn. */
function signalFailure({ temporal }: Backend, { workflowId, runId }: WorkflowInfo, message: string): Promise<void> {
  return temporal.workflow.getHandle(workflowId, runId).signal(SIGNAL.fail, message);
}

export function failStuckRuns(worker: Worker, backend: Backend, isFlow = (_type: string): boolean => true): void {
  /** Once for each run: a signal brings the next try at once, so one that did not help would start a loop. */
  const signalled = new Set<string>();

  async function signal(info: WorkflowInfo, message: string): Promise<void> {
    await backend.temporal.withDeadline(Date.now() + SIGNAL_MS, () => signalFailure(backend, info, message));
    if (signalled.size >= MAX_REMEMBERED) signalled.clear();
    signalled.add(info.runId);
  }

  onEachRun(worker, (run, info) => {
    if (!isFlow(info.workflowType)) return;
    const activate = run.activate.bind(run);
    run.activate = async (activation) => {
      const completion = await activate(activation);
      if (!completion.failed) return completion;
      // Temporal records nothing of this step, so its state changes must not be announced.
      const takeCalls = run.getAndResetSinkCalls.bind(run);
      run.getAndResetSinkCalls = async () => (await takeCalls()).filter((call) => !announcesState(call));
      const message = explain(completion.failed.failure);
      // Before the failure is reported, so that the next try has it. If it does not arrive, that try sends another.
      if (message && !signalled.has(info.runId)) await signal(info, message).catch(() => undefined);
      return completion;
    };
  });
}
