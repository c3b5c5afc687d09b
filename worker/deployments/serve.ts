import type { Backend } from '../../src/platform/backend.js';
import type { ServableDeployment } from '../../src/features/deployments/api.js';
import { applyDeployment, checkDeployment } from '../../src/features/deployments/node/apply-deployment.js';
import type { ServeOptions } from '../../src/features/deployments/options.js';
import { deploymentId, type DeploymentInput } from '../../src/features/deployments/spec.js';
import { deploymentEntity, findRecord } from '../../src/features/deployments/node/store.js';
import { fitId } from '../../src/util/fit-id.js';
import { messageOf, UsageError } from '../../src/util/errors.js';
import { logWarning, writeLog } from '../../src/platform/logging/log.js';
import { flag, positiveSeconds } from '../../src/util/validation/checks.js';
import { checkOptions } from '../../src/util/validation/options.js';
import { sharedBackend } from '../backend.js';
import { runUntilSignal } from '../create-worker.js';
import { checkFlow } from '../compiler/bundle/bundle-flows.js';
import { type RunningWorker, startFlowWorker } from '../flow-worker.js';
import { HEALTH_CHECKS } from '../../src/core/health-options.js';
import { openHealthPort } from '../health/health-port.js';
import { callerFiles } from '../script/callers.js';
import { serveSystemQueue } from '../system/system-worker.js';
import { describeFlow, type FlowDescription } from './describe-flow.js';
import { serveSource } from './serve-source.js';
import { sources } from './source.js';
import { checkDeploymentOptions, fileOf, toInput } from './to-input.js';

interface Served extends ServableDeployment {
  input: DeploymentInput;
}

const isDeployment = (item: unknown): item is ServableDeployment => (item as ServableDeployment)?.kind === 'deployment';

function readItems(given: unknown[]): [ServableDeployment[], ServeOptions] {
  const items = given.flat();
  const options = (typeof items.at(-1) === 'object' && !isDeployment(items.at(-1)) ? items.pop() : {}) as ServeOptions;
  if (items.length === 0 || !items.every(isDeployment)) {
    throw new UsageError(
      "serveDeployments() takes deployments, as in serveDeployments(a.toDeployment({ name: 'x' }), b.toDeployment()).",
    );
  }
  checkOptions(
    options,
    { pauseOnShutdown: flag, pollIntervalSeconds: positiveSeconds, ...HEALTH_CHECKS },
    'serveDeployments()',
  );
  for (const item of items) checkDeploymentOptions(item.options, `A deployment of "${item.target.definition.name}"`);
  return [items, options];
}

/** Each deployment has a queue of its own, so it can move to another process or host with its runs. */
function inputOf(flow: FlowDescription, { options }: ServableDeployment): DeploymentInput {
  const input = toInput(flow, options);
  return { ...input, taskQueue: fitId(`tenuto-serve/${deploymentId(input)}`) };
}

async function describeAll(backend: Backend, deployments: ServableDeployment[]): Promise<Served[]> {
  const served = new Map<string, Served>();
  for (const each of deployments) {
    const { target, options } = each;
    const input = inputOf(await describeFlow(target, { file: fileOf(target), versionType: options.versionType }), each);
    const id = deploymentId(await checkDeployment(backend, input));
    if (served.has(id))
      throw new UsageError(`serveDeployments() was given ${id} twice. Give each deployment its own name.`);
    served.set(id, { ...each, input });
  }
  return [...served.values()];
}

async function startWorker(backend: Backend, served: Served, pollIntervalSeconds = 60): Promise<RunningWorker> {
  const { input, target, options } = served;
  const taskQueue = input.taskQueue!;
  const source = sources.get(target.definition);
  if (!source) {
    const entries = [fileOf(target), ...callerFiles];
    await checkFlow(entries, target.definition.name);
    return startFlowWorker({ backend, taskQueue, entries });
  }
  const onUpdate = (flow: FlowDescription) =>
    applyDeployment(backend, inputOf({ ...flow, flowOverrides: input.flowOverrides ?? undefined }, served));
  const id = deploymentId(input);
  return serveSource({
    id,
    source,
    flowName: input.flowName,
    taskQueue,
    versionType: options.versionType,
    pollIntervalSeconds,
    onUpdate,
  });
}

async function pauseForShutdown(backend: Backend, id: string): Promise<void> {
  try {
    // With the server gone, this would wait for ever.
    await backend.temporal.withDeadline(Date.now() + 20_000, async () => {
      if ((await findRecord(backend, id))?.schedules.length)
        await deploymentEntity(backend, id).call('setPaused', 'shutdown');
    });
  } catch (error) {
    logWarning(`The schedules of ${id} could not be paused: ${messageOf(error)}`);
  }
}

export async function serveDeployments(items: unknown[]): Promise<void> {
  const [deployments, { pauseOnShutdown = true, pollIntervalSeconds, ...health }] = readItems(items);
  const backend = await sharedBackend();
  const served = await describeAll(backend, deployments);
  const ids = served.map(({ input }) => deploymentId(input));
  const workers: RunningWorker[] = [];
  let system: { stop(): Promise<void> } | undefined;
  let isServing = false;
  const closeHealthPort = await openHealthPort(backend, health, () => isServing);
  try {
    // Workers come first, so that code which cannot run is never deployed.
    for (const each of served) workers.push(await startWorker(backend, each, pollIntervalSeconds));
    system = await serveSystemQueue(backend);
    let requestStop!: () => void;
    const stopRequested = new Promise<void>((resolve) => (requestStop = resolve));
    const ended = Promise.race([stopRequested, ...workers.map((worker) => worker.ended)]);
    const serving = runUntilSignal({ ended, stop: async () => requestStop() });
    serving.catch(() => undefined);
    await Promise.all(served.map(({ input }) => applyDeployment(backend, input))).catch((error: unknown) => {
      requestStop();
      throw error;
    });
    isServing = true;
    writeLog({
      level: 'info',
      args: ['%s', `Serving ${ids.join(', ')}. Start a run with: tenuto deployment run '${ids[0]}'`],
    });
    await serving.finally(() => {
      isServing = false;
    });
    if (pauseOnShutdown) await Promise.all(ids.map((id) => pauseForShutdown(backend, id)));
  } finally {
    await Promise.allSettled(workers.map((worker) => worker.stop()));
    await system?.stop();
    await closeHealthPort();
  }
}
