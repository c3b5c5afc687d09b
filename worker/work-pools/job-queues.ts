/* A job's task queue is `tenuto-job/<pool>/<worker>/<job>/<random>`, which tells any worker how to take it over. */
import { createHash, randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import type { Backend } from '../../src/platform/backend.js';
import { NotFoundError } from '../../src/util/errors.js';
import type { Job } from '../../src/features/work-pools/job.js';

/** A poll lasts about a minute, and a live worker then makes another. */
const SILENCE_MS = 90_000;
const WORKFLOW_TASKS = 1;

const hash = (text: string, length: number): string => createHash('sha256').update(text).digest('hex').slice(0, length);

export const jobKey = (job: Job): string => hash(JSON.stringify(job), 32);

export class JobQueues {
  /** It goes into queries, so it holds no quote or wildcard. */
  private readonly prefix: string;
  /** The same for a worker that is started again in the same place. */
  private readonly worker = hash(`${hostname()}\n${process.cwd()}`, 8);

  constructor(
    private readonly backend: Backend,
    pool: string,
  ) {
    const plain = pool.replace(/[^A-Za-z0-9-]/g, '-');
    this.prefix = `tenuto-job/${plain === pool ? pool : `${plain}.${hash(pool, 8)}`}/`;
  }

  async create(job: Job): Promise<string> {
    await this.backend.blobs.put(`jobs/${jobKey(job)}`, Buffer.from(JSON.stringify(job)), { durable: true });
    return `${this.prefix}${this.worker}/${jobKey(job)}/${randomBytes(4).toString('hex')}`;
  }

  async jobOf(queue: string): Promise<Job> {
    const blob = await this.backend.blobs.get(`jobs/${queue.split('/')[3]}`);
    if (blob) return JSON.parse(Buffer.from(blob).toString()) as Job;
    throw new NotFoundError("Its job is not in this worker's blob store. Give all workers the same TENUTO_STORAGE.");
  }

  /** The pool's queues that have open runs. It asks once for each queue, however many runs there are. */
  async inUse(): Promise<Set<string>> {
    const { temporal, target } = this.backend;
    for (const found = new Set<string>(); ;) {
      const others = found.size > 0 ? ` AND TaskQueue NOT IN ('${[...found].join("', '")}')` : '';
      const query = `ExecutionStatus = 'Running' AND TaskQueue STARTS_WITH '${this.prefix}'${others}`;
      const { executions } = await temporal.workflowService.listWorkflowExecutions({
        namespace: target.namespace,
        query,
        pageSize: 50,
      });
      const before = found.size;
      for (const { taskQueue } of executions) if (/^[\w./-]+$/.test(taskQueue ?? '')) found.add(taskQueue!);
      if (executions.length < 50 || found.size === before) return found;
    }
  }

  /** Whether a queue that this worker does not serve was once its own, or has lost its worker. */
  async isAbandoned(queue: string): Promise<boolean> {
    if (queue.split('/')[2] === this.worker) return true;
    const { temporal, target } = this.backend;
    const request = { namespace: target.namespace, taskQueue: { name: queue }, taskQueueType: WORKFLOW_TASKS };
    const { pollers } = await temporal.workflowService.describeTaskQueue(request);
    return pollers.every(({ lastAccessTime }) => Number(lastAccessTime?.seconds ?? 0) * 1000 < Date.now() - SILENCE_MS);
  }
}
