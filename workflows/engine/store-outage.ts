import { type CancellationScope, sleep } from '@temporalio/workflow';
import { isFailedRead } from '../../src/util/store-failure.js';
import { issueCommand } from './commands.js';

const WAIT_MS = 3000;

/**
 * An activity that could not read its input from the blob store has run nothing and lost no worker. For that failure,
 * this waits a while, or until `scope` is cancelled, and returns true: the caller should send the work again.
 */
export async function waitIfStoreFailed(error: unknown, scope?: CancellationScope): Promise<boolean> {
  if (!isFailedRead(error)) return false;
  await issueCommand(() => sleep(WAIT_MS, { summary: 'Waiting for the blob store' }), scope).catch(() => {});
  return true;
}
