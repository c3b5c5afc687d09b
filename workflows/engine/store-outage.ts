import { type CancellationScope, sleep } from '@temporalio/workflow';
import { isFailedRead } from '../../src/util/store-failure.js';
import { own } from './commands.js';

const WAIT_MS = 3000;

/**
 * An activity whose input the blob store did not give has run nothing and lost no worker. For such a failure this
 * waits a while, or until `scope` is cancelled, and gives true: the work is to be sent again.
 */
export async function waitIfStoreFailed(error: unknown, scope?: CancellationScope): Promise<boolean> {
  if (!isFailedRead(error)) return false;
  await own(() => sleep(WAIT_MS, { summary: 'Waiting for the blob store' }), scope).catch(() => {});
  return true;
}
