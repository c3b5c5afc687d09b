/*
 * A step reaches the sandbox's thread as a message, which copies its payloads twice, and the SDK then keeps the original
 * until the run's next step. Large results are moved instead.
 */
import type { Worker as Thread } from 'node:worker_threads';
import type { coresdk } from '@temporalio/proto';
import { isFromStore } from '../src/platform/storage/data-converter.js';

const MIN_BYTES = 1024 * 1024;

interface Request {
  input?: { activation?: coresdk.workflow_activation.IWorkflowActivation };
}

function movableBuffers({ input }: Request): ArrayBuffer[] {
  const results = input?.activation?.jobs?.map((job) => job.resolveActivity?.result?.completed?.result?.data) ?? [];
  return results.flatMap((data) =>
    data && data.length >= MIN_BYTES && isFromStore(data) ? (data.buffer as ArrayBuffer) : [],
  );
}

/** Only for a worker with no payload cache, so that what it has read from the blob store belongs to one step alone. */
export function transferPayloads(thread: Thread): void {
  const postMessage = thread.postMessage.bind(thread);
  thread.postMessage = (request: Request, list) => postMessage(request, list ?? movableBuffers(request));
}
