/* A job's task queue is `tenuto-job/<pool>/<worker>/<job>/<random>`, which tells any worker how to take it over. */
import { createHash, randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import type { Backend } from '../../src/platform/backend.js';
import { recentPollers } from '../../src/platform/connection/live-pollers.js';
import { NotFoundError } from '../../src/util/errors.js';
import type { Job } from '../../src/features/work-pools/job.js';

const hash = (text: string, length: number): string => createHash('sha256').update(text).digest('hex').slice(0, length);

export const jobKey = (job: Job): string => hash(JSON.stringify(job), 32);

/** Nothing for a queue that is no job's. `pool` is unknown if the pool's name had to be rewritten to fit. */
export function parseJobQueue(taskQueue: string): { pool?: string; worker?: string; key?: string } | undefined {
  const [kind, pool, worker, key] = taskQueue.split('/');
  if (kind !== 'tenuto-job' || pool === undefined) return undefined;
  return { pool: pool.includes('.') ? undefined : pool, worker, key };
}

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
    const blob = await this.backend.blobs.get(`jobs/${parseJobQueue(queue)?.key}`);
    if (blob) return JSON.parse(Buffer.from(blob).toString()) as Job;
    throw new NotFoundError("Its job is not in this worker's blob store. Give all workers the same TENUTO_STORAGE.");
  }

  /** The pool's queues that have open runs. It asks once for each queue, however many runs there are. */
  async inUse(): Promise<Set<string>> {
    const { temporal, target } = this.backend;
    const found = new Set<string>();
    for (;;) {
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
    if (parseJobQueue(queue)?.worker === this.worker) return true;
    return (await recentPollers(this.backend, queue)).length === 0;
  }
}
