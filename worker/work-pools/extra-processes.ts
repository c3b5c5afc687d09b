/*
 * Lets a pool's worker exceed its limit on processes for a run that a job's run has started, and may be waiting for.
 * Otherwise callers could fill every process and wait for ever. One such run at a time gets a process, and while it is
 * open, only the runs that descend from it get a further one. So the excess is at most the depth of the calls.
 */
import type { Launch } from '../../src/core/runs/launch.js';
import { describeExecution, historyPages } from '../../src/features/flow-runs/node/executions.js';
import { readPayload } from '../../src/platform/storage/read-payload.js';
import type { Backend } from '../../src/platform/backend.js';
import { parseJobQueue } from './job-queues.js';

interface Call {
  id: string;
  taskQueue: string;
  callerId: string | undefined;
}

async function readCall(backend: Backend, id: string): Promise<Call | undefined> {
  for await (const [first] of historyPages(backend, { workflowId: id, runId: '' }, 1)) {
    const started = first?.workflowExecutionStartedEventAttributes;
    if (!started) break;
    const launch = await readPayload<Launch>(backend, started.input?.payloads?.[1]);
    return { id, taskQueue: started.taskQueue?.name ?? '', callerId: launch?.callerId ?? launch?.parentId };
  }
  return undefined;
}

/** The run that started this one, the run that started that, and so on. */
async function callersOf(backend: Backend, id: string): Promise<Call[]> {
  const calls: Call[] = [];
  let next: string | undefined = id;
  while (next !== undefined && !calls.some((call) => call.id === next)) {
    const call = await readCall(backend, next);
    if (call) calls.push(call);
    next = call?.callerId;
  }
  return calls.slice(1);
}

export class ExtraProcesses {
  /** The runs that got a process beyond the limit. Each descends from the one before. */
  private readonly holders: string[] = [];

  constructor(private readonly backend: Backend) {}

  /** Whether one of these runs gets a process beyond the limit. Calls must not overlap. */
  async grant(runIds: Iterable<string>): Promise<boolean> {
    const { backend, holders } = this;
    while (holders.length > 0 && !(await this.isOpen(holders.at(-1)!))) holders.pop();
    const holder = holders.at(-1);
    for (const id of runIds) {
      // Its process has died, or did not start.
      if (holders.includes(id)) return true;
      const callers = await callersOf(backend, id);
      if (holder !== undefined && !callers.some((caller) => caller.id === holder)) continue;
      if (!(await this.holdsProcess(callers))) continue;
      holders.push(id);
      return true;
    }
    return false;
  }

  private async holdsProcess(callers: Call[]): Promise<boolean> {
    for (const { id, taskQueue } of callers) if (parseJobQueue(taskQueue) && (await this.isOpen(id))) return true;
    return false;
  }

  private async isOpen(id: string): Promise<boolean> {
    const description = await describeExecution(this.backend, id);
    return description !== undefined && ['RUNNING', 'CONTINUED_AS_NEW'].includes(description.status.name);
  }
}
