/* Support for a plain workflow: a Temporal workflow that the user wrote, which is no flow but calls tasks and flows. */
import { ApplicationFailure, CancelledFailure, ContinueAsNew, startChild } from '@temporalio/workflow';
import { patched, TemporalFailure, uuid4, workflowInfo } from '@temporalio/workflow';
import type { Target } from '../src/core/definitions/definition.js';
import { TenutoError, UsageError } from '../src/util/errors.js';
import { explainLongId } from '../src/util/fit-id.js';
import { encodeParameters } from '../src/core/parameters/validate.js';
import { reportOfFailure, reportOfResult } from '../src/core/runs/closing.js';
import type { FlowRun, StartOptions } from '../src/core/runs/flow-run.js';
import type { Launch } from '../src/core/runs/launch.js';
import { mergePriorities, toTemporalPriority } from '../src/core/runs/priority.js';
import { fromReport } from '../src/core/runs/report.js';
import { CancelledRunError } from '../src/core/states/errors.js';
import { Running } from '../src/core/states/factories.js';
import type { State } from '../src/core/states/state.js';
import { current, currentParts, followScope, scopeIfOpen } from './current.js';
import { shielded, whenQuiet } from './engine/commands.js';
import { priorityOf } from './engine/flow-priority.js';

/** A task's error would otherwise retry the workflow task for ever, as any error does that is not Temporal's. */
function asFailure(error: unknown): unknown {
  const scope = scopeIfOpen();
  // A thrown text or number has no identity, so it is taken for a task's.
  const isFromRun = scope && (error !== Object(error) || scope.hasRaised(error));
  if (current.execution || !(error instanceof TenutoError || isFromRun)) return error;
  if (error instanceof TemporalFailure || error instanceof ContinueAsNew) return error;
  if (error instanceof CancelledRunError) return new CancelledFailure(error.message);
  return ApplicationFailure.fromError(error, { nonRetryable: true });
}

export const rethrowAsFailure = (error: unknown): Promise<never> => Promise.reject(asFailure(error));

/** Like a flow, the workflow ends only when all that it has submitted has ended. */
export async function endPlainWorkflow<T>(result: T): Promise<T> {
  if (current.execution) return result;
  for (let drained = scopeIfOpen()?.drained(); drained; drained = scopeIfOpen()?.drained()) {
    await drained;
    await whenQuiet();
  }
  return result;
}

export function startPlainWorkflowTimer(
  seconds: number,
  onFire: () => void,
  onAbort?: (error: unknown) => void,
): () => void {
  const stop = currentParts().timers.start(seconds, onFire, onAbort);
  if (!onAbort) return stop;
  followScope({
    cancel() {
      stop();
      onAbort(new CancelledRunError('The wait was cancelled.'));
    },
  });
  return stop;
}

/** Temporal would run the workflow of that name in the flow's place. */
export function checkNotShadowed<T extends Target>(target: T): T {
  const { plainWorkflows = {} } = current;
  const { kind, name } = target.definition;
  const isWorkflow = Object.hasOwn(plainWorkflows, name) && typeof plainWorkflows[name] === 'function';
  if (kind !== 'flow' || !isWorkflow) return target;
  throw new UsageError(`"${name}" names both a flow and a workflow of this worker. Rename one of them.`);
}

/** `flow.start()`: a child workflow that nothing waits for, and that outlives this one. */
export async function startFromPlainWorkflow(
  target: Target,
  parameters: unknown,
  { id = uuid4(), taskQueue, ...asked }: StartOptions,
  tags: readonly string[],
): Promise<FlowRun> {
  const { definition, data: options, variant, waitFor } = checkNotShadowed(target);
  if (waitFor) throw new UsageError('start() cannot wait for futures. Await them first, or use submit().');
  const problem =
    explainLongId('The run id', id) ??
    explainLongId('The flow name', definition.name) ??
    explainLongId('The task queue', taskQueue ?? '');
  if (problem && patched('tenuto-short-ids')) throw new UsageError(problem);
  const launch: Launch = { version: 1, parentId: workflowInfo().workflowId, tags: [...tags], options, variant };
  if (tags.length > 0) launch.passesTagsOn = true;
  // Only Node knows the flow's own priority.
  const engine = patched('tenuto-flow-priority') ? currentParts().engine : undefined;
  if (engine && !engine.prepared) await whenQuiet(() => engine.prepared !== undefined);
  launch.priority = mergePriorities(priorityOf(target, engine?.prepared), asked);
  const child = await shielded(() =>
    startChild<(...args: unknown[]) => Promise<unknown>>(definition.name, {
      workflowId: id,
      taskQueue,
      priority: toTemporalPriority(launch.priority),
      args: [encodeParameters(definition.name, parameters), launch],
      parentClosePolicy: 'ABANDON',
      workflowIdReusePolicy: 'REJECT_DUPLICATE',
    }),
  );
  let state: State = Running();
  const ended = child
    .result()
    .then(reportOfResult, (error: Error) => reportOfFailure(error.cause ?? error))
    .then((report) => {
      state = fromReport(report);
      return state;
    });
  async function result(how?: { raiseOnFailure?: boolean }): Promise<unknown> {
    try {
      return await (await ended).result(how as { raiseOnFailure: true });
    } catch (error) {
      throw ApplicationFailure.fromError(error, { nonRetryable: true });
    }
  }
  return { id, fetchState: async () => state, wait: () => ended, result };
}
