/*
 * The SDK fails the workflow task, and retries it for ever, on two faults that code in the sandbox cannot catch: a
 * rejected promise that nobody handles, and code that never yields. Each retry builds the run anew, which is how this
 * notices. It then signals the run, which fails before its flow gets another turn.
 */
import type { Backend } from '../src/client/backend.js';
import { SIGNAL } from '../src/runs/protocol.js';

const MAX_REMEMBERED = 20_000;

export const NEVER_YIELDS = 'The flow ran on and on without awaiting a task. Move long computations into a task.';

function explain(cause: string): string | undefined {
  if (cause.startsWith('Unhandled Promise rejection')) {
    return `${cause}. A promise in the flow failed while nothing awaited it. Await it, or catch its error.`;
  }
  return /TMPRL1101|Script execution timed out/.test(cause) ? NEVER_YIELDS : undefined;
}

export class StuckRuns {
  /** The run ids that this worker has built, each with whether it is being checked. */
  private readonly seen = new Map<string, boolean>();

  constructor(private readonly backend: Backend) {}

  noteRebuilt(workflowId: string, runId: string): void {
    const isChecking = this.seen.get(runId);
    if (isChecking) return;
    if (this.seen.size >= MAX_REMEMBERED) this.seen.clear();
    this.seen.set(runId, isChecking === false);
    if (isChecking === undefined) return;
    // If the check fails, the next retry brings another.
    void this.check(workflowId, runId)
      .catch(() => undefined)
      .then(() => this.seen.set(runId, false));
  }

  private async check(workflowId: string, runId: string): Promise<void> {
    const { temporal, target } = this.backend;
    const handle = temporal.workflow.getHandle(workflowId, runId);
    if (((await handle.describe()).raw.pendingWorkflowTask?.attempt ?? 1) < 2) return;
    const request = { namespace: target.namespace, execution: { workflowId, runId }, maximumPageSize: 20 };
    const { history } = await temporal.workflowService.getWorkflowExecutionHistoryReverse(request);
    const latest = history?.events?.find(
      (event) => event.workflowTaskFailedEventAttributes ?? event.workflowTaskCompletedEventAttributes,
    );
    const message = explain(latest?.workflowTaskFailedEventAttributes?.failure?.message ?? '');
    if (message) await handle.signal(SIGNAL.fail, message);
  }
}
