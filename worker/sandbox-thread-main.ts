/* The SDK's sandbox thread, with large payloads moved out of it and not copied. See transfer-payloads.ts. */
import { createRequire } from 'node:module';
import { parentPort, workerData } from 'node:worker_threads';
import type { coresdk } from '@temporalio/proto';
import { collectGarbage, HUGE_BYTES } from '../src/platform/collect-garbage.js';
import { isMovable } from '../src/util/movable-bytes.js';

interface Request {
  input: { activation?: coresdk.workflow_activation.IWorkflowActivation };
}

interface Response {
  result: { output?: { completion?: coresdk.workflow_completion.IWorkflowActivationCompletion } };
}

function movableBuffers({ result }: Response): ArrayBuffer[] {
  const commands = result.output?.completion?.successful?.commands ?? [];
  const payloads = commands.flatMap((each) => (each.scheduleActivity ?? each.scheduleLocalActivity)?.arguments ?? []);
  return [...new Set(payloads.flatMap(({ data }) => (data && isMovable(data) ? (data.buffer as ArrayBuffer) : [])))];
}

function bringsHugeResult({ input }: Request): boolean {
  const jobs = input.activation?.jobs ?? [];
  return jobs.some((job) => (job.resolveActivity?.result?.completed?.result?.data?.length ?? 0) >= HUGE_BYTES);
}

const port = parentPort!;
const postMessage = port.postMessage.bind(port);
let holdsHugeResult = false;

port.on('message', (request: Request) => {
  holdsHugeResult ||= bringsHugeResult(request);
});

port.postMessage = (response: Response) => {
  postMessage(response, movableBuffers(response));
  if (!holdsHugeResult || !response.result.output?.completion) return;
  holdsHugeResult = false;
  // By then the SDK has let go of the step's payloads.
  setImmediate(collectGarbage);
};

createRequire(import.meta.url)(workerData as string);
