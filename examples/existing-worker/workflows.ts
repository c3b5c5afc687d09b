import { proxyActivities } from '@temporalio/workflow';
import type * as activities from './activities.js';
import { quote } from './flows.js';

const { charge } = proxyActivities<typeof activities>({ startToCloseTimeout: '1 minute' });

/** An ordinary Temporal workflow, which runs a flow and then an activity. */
export async function checkout(items: string[]): Promise<string> {
  return charge(await quote({ items }));
}
