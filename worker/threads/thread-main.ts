/* Runs task bodies, one at a time. Their rules stay in the main thread. */
import { flushWrites } from '../../src/platform/storage/buffered-writer.js';
import { parentPort, workerData } from 'node:worker_threads';
import { contexts, type Services } from '../../activities/context.js';
import { recordAssets } from '../../activities/assets/record.js';
import { readThreadState, writeThreadState } from '../../activities/task/features.js';
import { callBody } from '../../activities/task/body.js';
import { changeIn } from '../../activities/task/changed-arguments.js';
import { setUpTask } from '../../activities/task/setup.js';
import { TaskRun } from '../../activities/task/task-run.js';
import type { Backend } from '../../src/platform/backend.js';
import { parkTopLevelCalls } from '../../src/platform/flow-file-loading.js';
import { findTask, registry } from '../../src/core/definitions/registry.js';
import { storeLogsIn } from '../../src/platform/logging/log-store.js';
import { LeaseLostError } from '../../src/features/limits/errors.js';
import { fromReport, toReport, toTaskReport } from '../../src/core/runs/report.js';
import type { FlowRunInfo, TaskRunInfo } from '../../src/core/runs/run-info.js';
import { failedWith } from '../../src/core/states/factories.js';
import { withCodecs } from '../../src/platform/storage/encoded-store.js';
import { openBlobStore } from '../../src/platform/storage/open-blob-store.js';
import { decodeValue } from '../../src/core/values/decode.js';
import type { Json } from '../../src/util/json.js';
import { borrowConverter, codecPortOf } from '../codec/remote-codec.js';
import { addBackendProvider } from '../../src/platform/backend-providers.js';
import { loadFlowFile } from '../compiler/load/load-flow-file.js';
import type { FromThread, ThreadData, ThreadJob, ToThread } from './messages.js';
import { withEmptyContext } from '../../src/platform/async-context.js';

const { target, blobsAt, flowQueue, converter: outline, codecPort } = workerData as ThreadData;
const converter = borrowConverter(codecPortOf(codecPort), outline);
const blobs = withCodecs(openBlobStore(blobsAt), converter.payloadCodecs ?? []);
storeLogsIn(blobs);
let backend: Promise<Backend> | undefined;
let running: TaskRun | undefined;

const services: Services = {
  backend() {
    backend ??= import('../backend.js').then(({ attachBackend }) => attachBackend(target, blobsAt, converter));
    return backend;
  },
  blobs: () => blobs,
  flowQueue,
};
addBackendProvider({ backend: services.backend, blobs, flowQueue });

const send = (message: FromThread): void => parentPort!.postMessage(message);

async function runJob({
  file,
  taskName,
  inputs,
  deployment,
  origin,
  blockGrants,
  logPrints,
  featureState,
}: ThreadJob): Promise<FromThread> {
  if (!registry.tasks.has(taskName)) await loadFlowFile(file);
  const [info, args, flowRun] = decodeValue(inputs) as [TaskRunInfo, unknown[], FlowRunInfo];
  const data = { name: info.taskName, logPrints: logPrints ?? false };
  const setup = setUpTask({ definition: findTask(taskName), data }, info.tags, {
    flowRun,
    deployment,
    origin,
    blockGrants,
    services,
    // For nested tasks, which the main thread's interceptors do not see.
    onTaskEnd: recordAssets,
  });
  const run = new TaskRun(setup, info.id, info.name, args, info.upstreamIds);
  running = run;
  run.runCount = info.runCount;
  writeThreadState(run, featureState);
  send('started');
  const report = toTaskReport(await contexts.run(run.context, callBody, run), taskName);
  await run.pendingWork;
  return { report, featureState: readThreadState(run), change: changeIn(args, (inputs as Json[][])[1]!) };
}

parkTopLevelCalls(() => undefined);
parentPort!.on('message', (message: ToThread) => {
  if ('leaseLost' in message) return running?.abortSignal(new LeaseLostError(message.leaseLost));
  if ('stop' in message) return running?.stop({ state: fromReport(message.stop) });
  // A store that one body sets with `enterWith` must not reach the next.
  void withEmptyContext(() => runJob(message.job))
    .finally(() => flushWrites())
    .then(send, (error: unknown) => send({ report: toReport(failedWith(error)) }));
});
