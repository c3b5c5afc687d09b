import type { Backend } from '../../src/platform/backend.js';
import { callWithRetry } from '../../src/platform/connection/call-with-retry.js';
import { messageOf } from '../../src/util/errors.js';
import { explainLongId } from '../../src/util/fit-id.js';

/** A server whose database cannot hold the name reports that as an outage. */
const MAX_OUTAGE_MS = 60_000;

/** Asks the server about a task queue with a long name. Gives the reason why it cannot be used, or `null`. */
export async function checkLongQueue({ temporal, target }: Backend, name: string): Promise<string | null> {
  const began = Date.now();
  try {
    await callWithRetry(
      () => temporal.workflowService.describeTaskQueue({ namespace: target.namespace, taskQueue: { name } }),
      () => Date.now() - began < MAX_OUTAGE_MS,
    );
    return null;
  } catch (error) {
    return `${explainLongId('The task queue', name)} This server does not take it: ${messageOf(error)}`;
  }
}
