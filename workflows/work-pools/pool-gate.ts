/*
 * The first execution of every run in a work pool. It has none of the flow's code: once the run is due, it has a pool
 * worker fetch and load that code, and then continues as the flow itself on the queue of the process that did.
 * A run that gets no further ends here, in the same form as any other.
 */
import {
  CancellationScope,
  defineSignal,
  isCancellation,
  makeContinueAsNewFunc,
  proxyActivities,
  setHandler,
  sleep,
  upsertMemo,
  upsertSearchAttributes,
  workflowInfo,
} from '@temporalio/workflow';
import { LONGEST_DELAY_MS } from '../../src/features/deployments/run-request.js';
import { messageOf, UsageError } from '../../src/util/errors.js';
import { contextOfFlowRun } from '../../src/features/events/run-context.js';
import type { Json } from '../../src/util/json.js';
import { stateEntry } from '../../src/core/run-logger.js';
import { generatedRunName } from '../../src/core/runs/generated-name.js';
import type { Launch } from '../../src/core/runs/launch.js';
import { type PauseRequest, SIGNAL } from '../../src/core/runs/protocol.js';
import { RUN_MEMO, runMemo, type RunRecord } from '../../src/core/runs/run-record.js';
import { searchAttributesOf } from '../../src/core/runs/search-values.js';
import { Cancelled, failedWith } from '../../src/core/states/factories.js';
import { toStateRecord } from '../../src/core/states/record.js';
import type { State } from '../../src/core/states/state.js';
import { encodeValue } from '../../src/core/values/encode.js';
import { DeploymentCodeError, type PoolActivities } from '../../src/features/work-pools/job.js';
import type { SlotUpdates } from '../../src/features/limits/protocol.js';
import { SLOTS } from '../../src/features/limits/run-protocol.js';
import type { Carried } from '../flow/handover.js';
import { sinks } from '../engine/sinks.js';
import { failureOf } from '../flow/closing.js';
import { signalRelease } from '../limits/signal-release.js';

const TRIES_IN_ONE_HISTORY = 200;
const LONGEST_RETRY_MS = 15_000;

const { prepareJob } = proxyActivities<PoolActivities>({
  startToCloseTimeout: '2 hours',
  heartbeatTimeout: '15s',
  // A refusal comes back as a result, so these retries are only for workers that stop or die.
  retry: { maximumAttempts: 20, maximumInterval: '10s' },
});

function record(state: State, { name, tags = [], deployment, parentId, job, trigger, pass, carried }: Launch): void {
  const { workflowId, workflowType: flowName, runId, memo, typedSearchAttributes } = workflowInfo();
  const before = memo?.[RUN_MEMO] as RunRecord | undefined;
  const states = [...(before?.states ?? []), toStateRecord(state.with({ time: Date.now() }))];
  const runCount = (carried as Carried | undefined)?.restart ? 1 : 0;
  const run: RunRecord = {
    version: 1,
    name: name ?? generatedRunName(workflowId),
    tags,
    deployment,
    parentId,
    runCount,
    pass,
    states,
  };
  const ref = { id: workflowId, name: run.name, flowName, tags, deployment, trigger };
  const context = contextOfFlowRun({ ...ref, workPool: job?.pool, workQueue: job?.queue });
  const change = { type: state.type, name: state.name, message: state.message, from: before?.states.at(-1)?.type };
  sinks.stateChange(context, { ...change, id: `${runId}.${state.name}`, at: Date.now(), runCount });
  sinks.log(encodeValue(stateEntry(state), { lenient: true }), {
    flowName,
    flowRunId: workflowId,
    flowRunName: run.name,
  });
  upsertMemo(runMemo(run));
  // The starter sets them only where the namespace has them.
  if (typedSearchAttributes.get({ name: 'TenutoState', type: 'KEYWORD' }))
    upsertSearchAttributes(searchAttributesOf(run));
}

function logWait({ name }: Launch): void {
  const { workflowId: flowRunId, workflowType: flowName } = workflowInfo();
  const message = 'Waiting for a process: the worker has as many as its --max-processes allows.';
  const flowRunName = name ?? generatedRunName(flowRunId);
  sinks.log(encodeValue({ level: 'info', args: [message] }), { flowName, flowRunId, flowRunName });
}

/** Each try may reach another worker. `undefined` when the wait must go on in a new history. */
async function findQueue(launch: Launch): Promise<string | undefined> {
  const { deployment, job, scheduledTime = 0 } = launch;
  if (!deployment || !job) throw new UsageError("A work pool's queue takes only the runs of its deployments.");
  while (scheduledTime > Date.now()) await sleep(Math.min(scheduledTime - Date.now(), LONGEST_DELAY_MS));
  for (let tries = 1; ; tries++) {
    const answer = await prepareJob({ version: 1, deployment: deployment.name, variables: job.variables });
    // A cancellation that arrived with the result would be lost by continue-as-new.
    if (CancellationScope.current().consideredCancelled) await CancellationScope.current().cancelRequested;
    if ('refusal' in answer) throw new DeploymentCodeError(answer.refusal);
    if ('taskQueue' in answer) return answer.taskQueue;
    if (tries === 1) logWait(launch);
    if (tries === TRIES_IN_ONE_HISTORY) return undefined;
    await sleep(Math.min(tries * 500, LONGEST_RETRY_MS), { summary: 'Waiting for a process' });
  }
}

export default async function poolGate(parameters: Json = {}, launch: Launch = { version: 1 }): Promise<never> {
  let taskQueue: string | undefined;
  // A run that comes back here to restart still has its slots.
  const restart = (launch.carried as Carried | undefined)?.restart;
  if (restart) {
    setHandler(defineSignal<[SlotUpdates]>(SLOTS), (updates) => {
      restart.missedSlotUpdates = [...(restart.missedSlotUpdates ?? []), updates];
    });
    setHandler(defineSignal<[PauseRequest?]>(SIGNAL.pause), (request) => {
      restart.missedPause ??= request ?? {};
    });
  }
  const releaseSlots = (): Promise<unknown> =>
    Promise.allSettled((restart?.slots?.holds ?? []).map(([, { request }]) => signalRelease(request.id)));
  try {
    taskQueue = await findQueue(launch);
  } catch (error) {
    if (isCancellation(error)) {
      record(Cancelled({ message: 'The flow run was cancelled.' }), launch);
      if (restart) await releaseSlots();
      throw error;
    }
    const cause = (error as Error).cause;
    const state = failedWith(
      cause ? new DeploymentCodeError(`No worker could prepare the run: ${messageOf(cause)}`) : error,
    );
    record(state, launch);
    if (restart) await releaseSlots();
    throw failureOf(state, [parameters, restart ? { ...launch, carried: undefined } : launch]);
  }
  const scheduledTime = launch.scheduledTime ?? workflowInfo().startTime.getTime();
  return makeContinueAsNewFunc({ taskQueue })(parameters, { ...launch, scheduledTime });
}
