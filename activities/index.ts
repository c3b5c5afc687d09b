import { Context } from '@temporalio/activity';
import { CancelledFailure } from '@temporalio/common';
import type { Backend } from '../src/client/backend.js';
import { publishStateChange } from '../src/client/events/publish.js';
import { awaitReport } from '../src/client/flow-run-handle.js';
import { registry } from '../src/definitions/registry.js';
import { optionsOf } from '../src/definitions/variants.js';
import { EMIT_ACTIVITY, type EmitRequest } from '../src/events/protocol.js';
import { type RunMessage, SLOTS } from '../src/limits/run-protocol.js';
import { flushLogs, storeLogsIn } from '../src/logging/log-store.js';
import { DEPLOYMENT_RUN_ACTIVITY, type DeploymentRunQuestion } from '../src/deployments/run-protocol.js';
import { ACTIVITY, type HooksRequest, type NameRequest, type PrepareRequest } from '../src/runs/protocol.js';
import type { RunReport, TaskRequest, TaskResponse } from '../src/runs/protocol.js';
import { fromReport } from '../src/runs/report.js';
import { contexts, type Services } from './context.js';
import { emitForFlow } from './events.js';
import { answerDeploymentRun } from './deployment-run.js';
import { flowContextOf } from './flow-context.js';
import { runHooks } from './hooks.js';
import { speakForRun } from './limits/speak-for-run.js';
import { Heartbeat } from './liveness/heartbeat.js';
import { Pulse } from './liveness/pulse.js';
import { capturePrints } from './log-prints.js';
import { nameFlowRun, prepareAlike, prepareFlowRun } from './prepare.js';
import { setUpRequest, taskRunOf } from './task/request.js';
import { customNameOf } from './task/setup.js';
import { storeIfLarge } from './task/store-result.js';
import { runTaskRequest } from './task/task-activity.js';

export interface FlowActivities {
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

/** A fault here shows again, with its cause, when the run itself starts. */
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
  const pulse = new Pulse(backend.target);
  const startHeartbeat = (): Heartbeat => new Heartbeat(Context.current(), pulse, backend.temporal);

  function awaitRun(id: string): Promise<RunReport | null> {
    const heartbeat = startHeartbeat();
    const abort = new AbortController();
    heartbeat.onInterrupt = () => abort.abort();
    return heartbeat.during(async () => {
      try {
        return await backend.temporal.withAbortSignal(abort.signal, () => awaitReport(backend, id));
      } catch (error) {
        if (heartbeat.interruption === 'released') return null;
        throw heartbeat.interruption ? new CancelledFailure('The wait was cancelled.') : error;
      }
    });
  }

  return {
    own: {
      [ACTIVITY.prepare]: (request: PrepareRequest) => prepareFlowRun(request, backend),
      [ACTIVITY.prepareAlike]: (request: PrepareRequest) => prepareAlike(request, backend),
      [ACTIVITY.nameRun]: (requests: NameRequest[]) => Promise.all(requests.map((each) => nameRun(each, services))),
      [ACTIVITY.hooks]: (request: HooksRequest) => startHeartbeat().during(() => runFlowHooks(request, services)),
      [EMIT_ACTIVITY]: (request: EmitRequest) => emitForFlow(request, services),
      [DEPLOYMENT_RUN_ACTIVITY]: (question: DeploymentRunQuestion) => answerDeploymentRun(backend, question),
      [ACTIVITY.awaitRun]: awaitRun,
      [SLOTS]: (message: RunMessage) => speakForRun(backend, message),
    },
    task(request) {
      const { activityType: taskName, isLocal, heartbeatDetails } = Context.current().info;
      const heartbeat = startHeartbeat();
      const checkpoint = (heartbeatDetails ?? undefined) as TaskResponse['reports'] | undefined;
      const job = { taskName, services, heartbeat, isLocal, checkpoint };
      return heartbeat.during(async () => storeIfLarge(await runTaskRequest(request, job), backend, heartbeat));
    },
    close: async () => void (await Promise.all([pulse.stop(), flushLogs()])),
  };
}
