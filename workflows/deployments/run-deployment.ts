/*
 * A deployment's run is no child workflow: it may have been started before, under its idempotency key. So the flow
 * starts it through Node, under a key that stays the same after a rollover, and waits for it in an activity.
 */
import { workflowInfo } from '@temporalio/workflow';
import {
  type DeploymentRun,
  type RunDeploymentOptions,
  toRunRequest,
  WAIT_CHECKS,
} from '../../src/features/deployments/run-options.js';
import {
  DEPLOYMENT_RUN_ACTIVITY,
  type DeploymentRunAnswer,
  type DeploymentRunQuestion,
} from '../../src/features/deployments/run-protocol.js';
import type { DeploymentRunRequest } from '../../src/features/deployments/run-request.js';
import type { RunReport } from '../../src/core/runs/protocol.js';
import { fromReport } from '../../src/core/runs/report.js';
import type { State } from '../../src/core/states/state.js';
import { decodeValue } from '../../src/core/values/decode.js';
import { digest } from '../../src/util/digest.js';
import { encodeValue } from '../../src/core/values/encode.js';
import { currentParts } from '../current.js';
import { askNode } from '../engine/commands.js';
import { skipsCalls } from '../engine/engine.js';
import { awaitRun, cancelChildRun } from '../engine/subflows.js';
import { abortable, warnIfSkipped } from '../flow/skipped-calls.js';
import { tags } from '../sandbox-side.js';

type Answer = DeploymentRunAnswer;

const MAX_WAITS = 500;

const ask = (question: DeploymentRunQuestion): Promise<Answer> => askNode(DEPLOYMENT_RUN_ACTIVITY, question);

/** The run's id is kept as the call's progress, since its key stops a second start only while Temporal has the run. */
function startOnce(key: string, start: DeploymentRunRequest): Promise<Answer> {
  const { journal } = currentParts().engine;
  const id = journal.progress.get(key) as string | undefined;
  const starting = ask(id === undefined ? { start, isRepeat: journal.isReplaying } : { id });
  // The caller meets a failure.
  starting.then((answer) => 'id' in answer && journal.progress.set(key, answer.id)).catch(() => undefined);
  return starting;
}

/** Does `work` unless the journal has its answer. The work may be dropped and done again. */
function journaled(identity: string, work: (key: string) => Promise<Answer>): Promise<{ id: string; state: State }> {
  warnIfSkipped(() => 'runDeployment()');
  const { engine } = currentParts();
  if (skipsCalls(engine)) return abortable(new Promise(() => undefined));
  return new Promise((resolve, reject) => {
    const { key, isLive } = engine.journal.call<Answer>(identity, (answer) =>
      'refusal' in answer ? reject(decodeValue(answer.refusal)) : resolve({ id: answer.id, state: fromReport(answer) }),
    );
    if (!isLive) return;
    void work(key)
      .catch((error: unknown) => ({ refusal: encodeValue(error, { lenient: true }), state: { type: 'FAILED' } }))
      .then((answer) => engine.journal.finish(key, answer));
  });
}

const waits = new Map<string, Promise<RunReport>>();
const queued: (() => void)[] = [];
let activeWaits = 0;

/** One activity for each run, however often it is awaited, and few enough at once for Temporal. */
async function awaitInTurn(id: string): Promise<RunReport> {
  if (activeWaits < MAX_WAITS) activeWaits++;
  else await new Promise<void>((resolve) => queued.push(resolve));
  const { engine } = currentParts();
  return awaitRun(id, engine.prepared).finally(() => {
    waits.delete(id);
    const next = queued.shift();
    if (next) next();
    else activeWaits--;
  });
}

async function awaitEnd(id: string, deadline?: number): Promise<Answer> {
  const { engine } = currentParts();
  if (!waits.has(id)) waits.set(id, awaitInTurn(id));
  let withdraw: (() => void) | undefined;
  const timedOut = new Promise<undefined>((resolve) => {
    if (deadline !== undefined) withdraw = engine.alarms.at(deadline, () => resolve(undefined));
  });
  engine.wake();
  const report = await Promise.race([waits.get(id)!, timedOut]).finally(() => withdraw?.());
  return report ? { id, ...report } : ask({ id });
}

/** Waits for the run that `starting` gives. A flow that is stopped meanwhile cancels a subflow, and waits for its end. */
async function follow(starting: Promise<Answer>, isSubflow: boolean, deadline?: number): Promise<Answer> {
  const cancel = (): void => {
    starting.then((started) => 'id' in started && cancelChildRun(started.id)).catch(() => undefined);
  };
  const { subflows } = currentParts();
  const attachment = isSubflow ? subflows.attach(cancel) : undefined;
  try {
    const started = await starting;
    return 'id' in started ? await awaitEnd(started.id, deadline) : started;
  } finally {
    attachment?.detach();
  }
}

export async function runDeploymentInFlow(name: string, options: RunDeploymentOptions): Promise<DeploymentRun> {
  const { timeoutSeconds, asSubflow = true } = options;
  const request = toRunRequest(name, options, WAIT_CHECKS);
  const deadline = timeoutSeconds === undefined ? undefined : Date.now() + timeoutSeconds * 1000;
  const { engine } = currentParts();
  const { context } = engine;
  const { workflowId, runId } = workflowInfo();
  // As a subflow's, this identity begins with `flow`, so a flow's retry keeps a run that has completed.
  const identity = `flow deployment ${digest(JSON.stringify(request))}${engine.currentKeyMark?.() ?? ''}`;
  const { id, state } = await journaled(identity, (key) => {
    const attempt = context.flowRun ? `${engine.passId} ${context.flowRun.runCount}` : runId;
    const starting = startOnce(key, {
      ...request,
      idempotencyKey: request.idempotencyKey ?? `\0call ${attempt} ${key}`,
      tags: [...tags(), ...(request.tags ?? [])],
      trigger: engine.prepared?.flowRun.trigger,
      caller: engine.prepared && { blockGrants: engine.prepared.flowRun.blockGrants },
      parentFlowRunId: asSubflow ? workflowId : undefined,
      callerId: asSubflow ? undefined : workflowId,
    });
    return timeoutSeconds === 0 ? starting : follow(starting, asSubflow, deadline);
  });

  const wait = async (): Promise<State> =>
    state.isFinal() ? state : (await journaled(`await ${id}`, () => follow(Promise.resolve({ id }), asSubflow))).state;
  return {
    id,
    state,
    wait,
    fetchState: async () => (state.isFinal() ? state : (await journaled(`fetch ${id}`, () => ask({ id }))).state),
    result: async (how?: { raiseOnFailure?: boolean }) => (await wait()).result(how as { raiseOnFailure: true }),
  };
}
