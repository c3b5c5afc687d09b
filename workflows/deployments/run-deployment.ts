/*
 * A deployment's run is no child workflow: it may have been started before, under its idempotency key. So the flow
 * starts it through Node, under a key that a repeat after a rollover gives again, and waits for it in an activity.
 */
import { workflowInfo } from '@temporalio/workflow';
import {
  type DeploymentRun,
  type RunDeploymentOptions,
  toRunRequest,
  WAIT_CHECKS,
} from '../../src/deployments/run-options.js';
import {
  DEPLOYMENT_RUN_ACTIVITY,
  type DeploymentRunAnswer,
  type DeploymentRunQuestion,
} from '../../src/deployments/run-protocol.js';
import { fromReport } from '../../src/runs/report.js';
import type { State } from '../../src/states/state.js';
import { decodeValue } from '../../src/values/decode.js';
import { digest } from '../../src/values/digest.js';
import { encodeValue } from '../../src/values/encode.js';
import { currentEngine } from '../current.js';
import { askNode } from '../engine/commands.js';
import { awaitRun, cancelRun } from '../engine/subflows.js';

type Answer = DeploymentRunAnswer;

const ask = (question: DeploymentRunQuestion): Promise<Answer> => askNode(DEPLOYMENT_RUN_ACTIVITY, question);

/** Does `work` unless the journal has its answer. The work may be dropped and done again. */
function journaled(identity: string, work: (key: string) => Promise<Answer>): Promise<{ id: string; state: State }> {
  const engine = currentEngine();
  return new Promise((resolve, reject) => {
    if (engine.isStopping) return;
    const { key, isLive } = engine.journal.call<Answer>(identity, (answer) =>
      'refusal' in answer ? reject(decodeValue(answer.refusal)) : resolve({ id: answer.id, state: fromReport(answer) }),
    );
    if (!isLive) return;
    void work(key)
      .catch((error: unknown) => ({ refusal: encodeValue(error, { lenient: true }), state: { type: 'FAILED' } }))
      .then((answer) => engine.journal.finish(key, answer));
  });
}

async function awaitEnd(id: string, isSubflow: boolean, deadline?: number): Promise<Answer> {
  const { alarms, onStop } = currentEngine();
  const cancel = (): void => cancelRun(id);
  if (isSubflow) onStop.add(cancel);
  if (isSubflow && currentEngine().isStopping) cancel();
  let withdraw: (() => void) | undefined;
  const timedOut = new Promise<undefined>((resolve) => {
    if (deadline !== undefined) withdraw = alarms.at(deadline, () => resolve(undefined));
    currentEngine().nudge();
  });
  try {
    const report = await Promise.race([awaitRun(id), timedOut]);
    return report ? { id, ...report } : ask({ id });
  } finally {
    withdraw?.();
    onStop.delete(cancel);
  }
}

export async function runDeploymentInFlow(name: string, options: RunDeploymentOptions): Promise<DeploymentRun> {
  const { timeoutSeconds, asSubflow = true } = options;
  const request = toRunRequest(name, options, WAIT_CHECKS);
  const deadline = timeoutSeconds === undefined ? undefined : Date.now() + timeoutSeconds * 1000;
  const { context } = currentEngine();
  const { workflowId, firstExecutionRunId, runId } = workflowInfo();
  // As a subflow's, this identity begins with `flow`, so a flow's retry keeps a run that has completed.
  const { id, state } = await journaled(`flow deployment ${digest(JSON.stringify(request))}`, async (key) => {
    const attempt = context.flowRun ? `${firstExecutionRunId} ${context.flowRun.runCount}` : runId;
    const started = await ask({
      start: {
        ...request,
        idempotencyKey: request.idempotencyKey ?? `\0call ${attempt} ${key}`,
        trigger: currentEngine().prepared?.flowRun.trigger,
        parentFlowRunId: asSubflow ? workflowId : undefined,
      },
    });
    return 'refusal' in started || timeoutSeconds === 0 ? started : awaitEnd(started.id, asSubflow, deadline);
  });

  const wait = async (): Promise<State> =>
    state.isFinal() ? state : (await journaled(`await ${id}`, () => awaitEnd(id, asSubflow))).state;
  return {
    id,
    state,
    wait,
    fetchState: async () => (state.isFinal() ? state : (await journaled(`fetch ${id}`, () => ask({ id }))).state),
    result: async (how?: { raiseOnFailure?: boolean }) => (await wait()).result(how as { raiseOnFailure: true }),
  };
}
