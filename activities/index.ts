import { flushWrites } from '../src/platform/storage/buffered-writer.js';
import { Context } from '@temporalio/activity';
import { CancelledFailure } from '@temporalio/common';
import type { Backend } from '../src/platform/backend.js';
import { publishStateChange } from '../src/features/events/node/publish.js';
import { awaitReport } from '../src/features/flow-runs/node/flow-run-handle.js';
import { registry } from '../src/core/definitions/registry.js';
import { optionsOf } from '../src/core/definitions/variants.js';
import { EMIT_ACTIVITY, type EmitRequest } from '../src/features/events/run-protocol.js';
import { type RunMessage, SHORT_WAIT, SLOTS } from '../src/features/limits/run-protocol.js';
import { REUSE_ACTIVITY, type ReuseRequest } from '../src/features/reruns/run-protocol.js';
import { type JobOutcome, type JobsRequest, TRANSACTION_ACTIVITY } from '../src/features/transactions/run-protocol.js';
import { storeLogsIn } from '../src/platform/logging/log-store.js';
import { DEPLOYMENT_RUN_ACTIVITY, type DeploymentRunQuestion } from '../src/features/deployments/run-protocol.js';
import { ACTIVITY, type HooksRequest, type NameRequest, type PrepareRequest } from '../src/core/runs/protocol.js';
import type { CancelledRuns, OutcomeRequest, RunReport, TaskRequest, TaskResponse } from '../src/core/runs/protocol.js';
import { fromReport } from '../src/core/runs/report.js';
import { ARTIFACTS_ACTIVITY, type ArtifactsRequest } from '../src/features/artifacts/run-protocol.js';
import { writeArtifactsOfFlow } from './artifacts/flow-artifacts.js';
import { contexts, type Services } from './context.js';
import { emitForFlow } from './events/emit.js';
import { answerDeploymentRun } from './deployments/run-activities.js';
import { flowContextOf } from './flow-context.js';
import { keepOutcome, orKeptOutcome } from './flow-runs/outcomes.js';
import { runHooks } from './hooks.js';
import { shortWait } from './limits/short-wait.js';
import { syncRunSlots } from './limits/sync-run-slots.js';
import { Heartbeat } from './liveness/heartbeat.js';
import { HeartbeatTicker } from './liveness/heartbeat-ticker.js';
import { capturePrints } from './log-prints.js';
import { nameFlowRun, prepareAlike, prepareFlowRun } from './prepare.js';
import { storeCancelledRuns } from './task/batch-link.js';
import { checkLongQueue } from './task/check-queue.js';
import { taskEndListenerOf } from './task/end-listeners.js';
import { freeHugePayloadOf } from '../src/platform/storage/huge-inputs.js';
import { setUpRequest, taskRunOf } from './task/request.js';
import { customNameOf } from './task/setup.js';
import { ResultSizes, storeIfLarge } from './task/store-result.js';
import { runTaskRequest } from './task/task-activity.js';

interface FlowActivities {
  /** Tenuto's own activities, by type. */
  own: Record<string, (...args: never[]) => Promise<unknown>>;
  /** The activity of every task. It finds the task by the activity's type. */
  task(request: TaskRequest): Promise<TaskResponse>;
  close(): Promise<void>;
}

async function runFlowHooks(request: HooksRequest, services: Services): Promise<void> {
  const definition = registry.flows.get(request.flowName);
  if (!definition) return;
  const hooks = optionsOf({ definition, variant: request.variant })[request.hook];
  const context = await flowContextOf(request.flowRun, services);
  if (context.logPrints) capturePrints();
  await contexts.run(context, () => runHooks(request.hook, hooks, context.flowRun!, fromReport(request.report)));
}

/** Errors are ignored here, since the run meets and reports them when it starts. */
async function nameRun(named: NameRequest, services: Services): Promise<string | undefined> {
  if (!('task' in named)) return nameFlowRun(named);
  const { task, request } = named;
  try {
    const run = taskRunOf(await setUpRequest(task, request, services), request, request.runs[0]!);
    return contexts.run(run.context, customNameOf, run);
  } catch {
    return undefined;
  }
}

export function createFlowActivities(
  backend: Backend,
  more: Pick<Services, 'runInThread' | 'flowQueue'>,
): FlowActivities {
  const services: Services = {
    backend: async () => backend,
    blobs: () => backend.blobs,
    publishStateChange: (run, change) => publishStateChange(backend, run, change),
    ...more,
  };
  storeLogsIn(backend.blobs);
  const ticker = new HeartbeatTicker(backend.target);
  const startHeartbeat = (): Heartbeat => new Heartbeat(Context.current(), ticker, backend.temporal);

  function awaitRun(id: string): Promise<RunReport | null> {
    const heartbeat = startHeartbeat();
    const abort = new AbortController();
    heartbeat.onInterrupt = () => abort.abort();
    return heartbeat.during(async () => {
      try {
        return await backend.temporal.withAbortSignal(abort.signal, () =>
          orKeptOutcome(backend, id, awaitReport(backend, id)),
        );
      } catch (error) {
        if (heartbeat.interruption === 'released') return null;
        throw heartbeat.interruption ? new CancelledFailure('The wait was cancelled.') : error;
      }
    });
  }

  function runTransactionJobs(request: JobsRequest): Promise<unknown> {
    const heartbeat = startHeartbeat();
    const checkpoint = (Context.current().info.heartbeatDetails ?? undefined) as JobOutcome[] | undefined;
    return heartbeat.during(async () => {
      const { runJobs } = await import('./transactions/run-jobs.js');
      return runJobs(request, services, heartbeat, checkpoint);
    });
  }

  return {
    own: {
      [ACTIVITY.prepare]: (request: PrepareRequest) => prepareFlowRun(request, backend),
      [ACTIVITY.prepareAlike]: (request: PrepareRequest) => prepareAlike(request, backend),
      [ACTIVITY.nameRun]: (requests: NameRequest[]) => Promise.all(requests.map((each) => nameRun(each, services))),
      [ACTIVITY.hooks]: (request: HooksRequest) => startHeartbeat().during(() => runFlowHooks(request, services)),
      [EMIT_ACTIVITY]: (request: EmitRequest) => emitForFlow(request, services),
      [ARTIFACTS_ACTIVITY]: (request: ArtifactsRequest) => writeArtifactsOfFlow(backend.blobs, request),
      [REUSE_ACTIVITY]: async (request: ReuseRequest) =>
        (await import('../src/features/reruns/node/plan-store.js')).answerReuse(backend.blobs, request),
      [DEPLOYMENT_RUN_ACTIVITY]: (question: DeploymentRunQuestion) => answerDeploymentRun(backend, question),
      [ACTIVITY.awaitRun]: awaitRun,
      [ACTIVITY.keepOutcome]: (request: OutcomeRequest) => keepOutcome(backend, request),
      [ACTIVITY.cancelRuns]: (batches: CancelledRuns[]) => storeCancelledRuns(backend, batches),
      [ACTIVITY.checkQueue]: (name: string) => checkLongQueue(backend, name),
      [TRANSACTION_ACTIVITY]: runTransactionJobs,
      [SHORT_WAIT]: shortWait,
      [SLOTS]: (message: RunMessage) => syncRunSlots(backend, message),
    },
    task(request) {
      freeHugePayloadOf(request);
      const activity = Context.current();
      const { activityType, isLocal, heartbeatDetails } = activity.info;
      const taskName = request.taskName ?? activityType;
      const heartbeat = startHeartbeat();
      const checkpoint = (heartbeatDetails ?? undefined) as TaskResponse['reports'] | undefined;
      const onTaskEnd = taskEndListenerOf(activity);
      const job = { taskName, services, heartbeat, sizes: new ResultSizes(), onTaskEnd, isLocal, checkpoint };
      return heartbeat.during(async () => {
        const response = await runTaskRequest(request, job);
        await storeIfLarge(response, backend, job);
        return response;
      });
    },
    close: async () => void (await Promise.all([ticker.stop(), flushWrites()])),
  };
}
