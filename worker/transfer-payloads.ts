/*
 * A step reaches the sandbox's thread as a message, which copies its payloads twice, and the SDK then keeps the original
 * until the run's next step. Large results are moved instead, and so are the arguments that come back.
 */
import threads, { type Worker as Thread } from 'node:worker_threads';
import type { coresdk } from '@temporalio/proto';
import { isFromStore } from '../src/platform/storage/data-converter.js';
import { MIN_MOVED_BYTES } from '../src/util/movable-bytes.js';

interface Request {
  input?: { activation?: coresdk.workflow_activation.IWorkflowActivation };
}

function movableBuffers({ input }: Request): ArrayBuffer[] {
  const results = input?.activation?.jobs?.map((job) => job.resolveActivity?.result?.completed?.result?.data) ?? [];
  return results.flatMap((data) =>
    data && data.length >= MIN_MOVED_BYTES && isFromStore(data) ? (data.buffer as ArrayBuffer) : [],
  );
}

/** Only for a worker with no payload cache, so that what it has read from the blob store belongs to one step alone. */
export function transferPayloads(thread: Thread): void {
  const postMessage = thread.postMessage.bind(thread);
  thread.postMessage = (request: Request, list) => postMessage(request, list ?? movableBuffers(request));
}

class SandboxThread extends threads.Worker {
  constructor(sdkFile: string | URL) {
    super(new URL('./sandbox-thread-main.js', import.meta.url), { workerData: sdkFile, execArgv: [] });
  }
}

/** The SDK has no option for its threads' code. It starts them before `create` first waits, so no others are affected. */
export function withOwnSandboxThreads<T>(create: () => T): T {
  const { Worker } = threads;
  Object.assign(threads, { Worker: SandboxThread });
  try {
    return create();
  } finally {
    Object.assign(threads, { Worker });
  }
}
