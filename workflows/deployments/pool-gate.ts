/*
 * The first execution of every run in a work pool. It has none of the flow's code: once the run is due, it has a pool
 * worker fetch and load that code, and then continues as the flow itself on the queue of the process that did.
 * A run that gets no further ends here, in the same form as any other.
 */
import {
  isCancellation,
  makeContinueAsNewFunc,
  proxyActivities,
  sleep,
  upsertMemo,
  upsertSearchAttributes,
  workflowInfo,
} from '@temporalio/workflow';
import { messageOf, UsageError } from '../../src/errors.js';
import type { Json } from '../../src/json.js';
import { generatedRunName } from '../../src/runs/generated-name.js';
import type { Launch } from '../../src/runs/launch.js';
import { RUN_MEMO, type RunRecord } from '../../src/runs/run-record.js';
import { searchAttributesOf } from '../../src/runs/search-values.js';
import { Cancelled, failedWith } from '../../src/states/factories.js';
import { toStateRecord } from '../../src/states/record.js';
import type { State } from '../../src/states/state.js';
import { DeploymentCodeError, type PoolActivities } from '../../src/work-pools/job.js';
import { failureOf } from '../flow/closing.js';

const { prepareJob } = proxyActivities<PoolActivities>({
  startToCloseTimeout: '2 hours',
  heartbeatTimeout: '15s',
  // A refusal is an answer. These attempts are for workers that stop or die.
  retry: { maximumAttempts: 20, maximumInterval: '10s' },
});

function record(state: State, { name, tags = [], deployment, parentId }: Launch): void {
  const { workflowId, memo, typedSearchAttributes } = workflowInfo();
  const before = memo?.[RUN_MEMO] as RunRecord | undefined;
  const states = [...(before?.states ?? []), toStateRecord(state.with({ time: Date.now() }))];
  const run: RunRecord = {
    version: 1,
    name: name ?? generatedRunName(workflowId),
    tags,
    deployment,
    parentId,
    runCount: 0,
    states,
  };
  upsertMemo({ [RUN_MEMO]: run });
  // The starter sets them only where the namespace has them.
  if (typedSearchAttributes.get({ name: 'TenutoState', type: 'KEYWORD' }))
    upsertSearchAttributes(searchAttributesOf(run));
}

async function findQueue({ deployment, job, scheduledTime = 0 }: Launch): Promise<string> {
  if (!deployment || !job) throw new UsageError("A work pool's queue takes only the runs of its deployments.");
  if (scheduledTime > Date.now()) await sleep(scheduledTime - Date.now());
  const answer = await prepareJob({ version: 1, deployment: deployment.name, variables: job.variables });
  if ('refusal' in answer) throw new DeploymentCodeError(answer.refusal);
  return answer.taskQueue;
}

export default async function poolGate(parameters: Json = {}, launch: Launch = { version: 1 }): Promise<never> {
  let taskQueue: string;
  try {
    taskQueue = await findQueue(launch);
  } catch (error) {
    if (isCancellation(error)) {
      record(Cancelled({ message: 'The flow run was cancelled.' }), launch);
      throw error;
    }
    const cause = (error as Error).cause;
    const state = failedWith(
      cause ? new DeploymentCodeError(`No worker could prepare the run: ${messageOf(cause)}`) : error,
    );
    record(state, launch);
    throw failureOf(state, [parameters, launch]);
  }
  const scheduledTime = launch.scheduledTime ?? workflowInfo().startTime.getTime();
  return makeContinueAsNewFunc({ taskQueue })(parameters, { ...launch, scheduledTime });
}
