import type { Backend } from '../src/client/backend.js';
import { printNote } from './output.js';

export async function noteIfUnserved({ temporal, target: { namespace } }: Backend, name: string): Promise<void> {
  if (name.startsWith('tenuto-script-')) {
    return printNote('This run moves only while its script runs. If that has ended, use: tenuto run FILE:FLOW --id ID');
  }
  const queue = await temporal.workflowService
    .describeTaskQueue({ namespace, taskQueue: { name } })
    .catch(() => undefined);
  if (queue?.pollers.length === 0) printNote(`No worker serves the task queue "${name}". The run moves when one does.`);
}
