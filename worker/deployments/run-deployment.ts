import { throwExplained, withExplainedErrors } from '../../src/platform/connection/explain-error.js';
import { hideInParameters } from '../../activities/blocks/given-secrets.js';
import { blockGrantsOf } from '../../activities/blocks/run-grants.js';
import type { NodeContext } from '../../activities/context.js';
import { flowRunHandle } from '../../src/features/flow-runs/node/flow-run-handle.js';
import { cancelRun } from '../../src/features/flow-runs/node/run-control.js';
import {
  type DeploymentRun,
  type RunDeploymentOptions,
  toRunRequest,
  WAIT_CHECKS,
} from '../../src/features/deployments/run-options.js';
import { startDeploymentRun } from '../../src/features/deployments/node/start-deployment-run.js';
import { Completed } from '../../src/core/states/factories.js';
import { startLongTimer } from '../../src/util/long-timer.js';
import { sharedBackend } from '../backend.js';
import { warnIfUnserved } from '../unserved.js';

/** A flow that is only being drawn must start nothing. */
function sketchedRun(result: unknown): DeploymentRun {
  const state = Completed();
  return { id: '', state, wait: async () => state, fetchState: async () => state, result: async () => result };
}

/** `runDeployment` in a script or a task. */
export async function runDeploymentInNode(
  name: string,
  options: RunDeploymentOptions,
  context: NodeContext,
): Promise<DeploymentRun> {
  if (context.sketch) return context.sketch.skip(name, options.parameters).then(sketchedRun);
  const request = toRunRequest(
    name,
    { ...options, parameters: hideInParameters(context, options.parameters) },
    WAIT_CHECKS,
  );
  const { timeoutSeconds, asSubflow = true } = options;
  const backend = await (context.services?.backend() ?? sharedBackend());
  const { id } = await startDeploymentRun(backend, {
    ...request,
    tags: [...(context.tags ?? []), ...(request.tags ?? [])],
    trigger: context.origin?.trigger,
    caller: { blockGrants: blockGrantsOf(context) },
    parentFlowRunId: asSubflow ? context.flowRun?.id : undefined,
    callerId: asSubflow ? undefined : context.flowRun?.id,
  }).catch(throwExplained);
  const run = withExplainedErrors(flowRunHandle(backend, id));
  if (timeoutSeconds === 0) return { ...run, state: await run.fetchState() };

  // The wait is aborted and not just left, or it would keep a script alive until the run ends.
  const waiting = new AbortController();
  const signal = context.run?.signal;
  const onAbort = (): void => waiting.abort();
  signal?.addEventListener('abort', onAbort);
  if (signal?.aborted) onAbort();
  const clear = timeoutSeconds === undefined ? undefined : startLongTimer(timeoutSeconds, onAbort);
  try {
    const ended = backend.temporal.withAbortSignal(waiting.signal, run.wait);
    return { ...run, state: await warnIfUnserved(backend, id, ended) };
  } catch (error) {
    if (!waiting.signal.aborted) throw error;
    if (!signal?.aborted) return { ...run, state: await run.fetchState() };
    if (asSubflow) await cancelRun(backend, id).catch(() => undefined);
    throw signal.reason;
  } finally {
    clear?.();
    signal?.removeEventListener('abort', onAbort);
  }
}
