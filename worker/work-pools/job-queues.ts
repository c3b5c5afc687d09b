/* A job's task queue is `tenuto-job/<pool>/<worker>/<job>/<random>`, which tells any worker how to take it over. */
import { createHash, randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import type { Backend } from '../../src/platform/backend.js';
import { inBackground } from '../../src/platform/connection/list-quota.js';
import { canWork, listPollers } from '../../src/platform/connection/live-pollers.js';
import { NotFoundError } from '../../src/util/errors.js';
import type { Job } from '../../src/features/work-pools/job.js';
import type { QueueFacts } from './abandoned-queues.js';

/** With the rest of a queue's name, that makes 255. */
const MAX_LABEL_LENGTH = 185;

const hash = (text: string, length: number): string => createHash('sha256').update(text).digest('hex').slice(0, length);

export const jobKey = (job: Job): string => hash(JSON.stringify(job), 32);

/** Nothing for a queue that is no job's. `pool` is unknown if the pool's name had to be rewritten to fit. */
export function parseJobQueue(taskQueue: string): { pool?: string; worker?: string; key?: string } | undefined {
  const [kind, pool, worker, key] = taskQueue.split('/');
  if (kind !== 'tenuto-job' || pool === undefined) return undefined;
  return { pool: pool.includes('.') ? undefined : pool, worker, key };
}

export class JobQueues {
  /** How many list queries it has made. */
  listCount = 0;
  /** It goes into queries, so it holds no quote or wildcard. */
  private readonly prefix: string;
  /** A query's clause. It includes the queues that 0.1.0 made, which shortened no name. */
  private readonly isOfPool: string;
  /** The same for all workers in one folder. In a queue's name, the worker's process id follows it, except in 0.1.0. */
  private readonly place = hash(`${hostname()}\n${process.cwd()}`, 8);

  constructor(
    private readonly backend: Backend,
    pool: string,
  ) {
    const plain = pool.replace(/[^A-Za-z0-9-]/g, '-');
    const label = plain === pool ? pool : `${plain}.${hash(pool, 8)}`;
    const shortened = `${plain.slice(0, MAX_LABEL_LENGTH - 9)}.${hash(pool, 8)}`;
    this.prefix = `tenuto-job/${label.length <= MAX_LABEL_LENGTH ? label : shortened}/`;
    const prefixes = new Set([this.prefix, `tenuto-job/${label}/`]);
    this.isOfPool = [...prefixes].map((prefix) => `TaskQueue STARTS_WITH '${prefix}'`).join(' OR ');
  }

  async create(job: Job): Promise<string> {
    await this.backend.blobs.put(`jobs/${jobKey(job)}`, Buffer.from(JSON.stringify(job)), { durable: true });
    return `${this.prefix}${this.place}-${process.pid}/${jobKey(job)}/${randomBytes(4).toString('hex')}`;
  }

  async jobOf(queue: string): Promise<Job> {
    const blob = await this.backend.blobs.get(`jobs/${parseJobQueue(queue)?.key}`);
    if (blob) return JSON.parse(Buffer.from(blob).toString()) as Job;
    throw new NotFoundError("Its job is not in this worker's blob store. Give all workers the same TENUTO_STORAGE.");
  }

  /** The pool's queues that have open runs. It asks once for each queue, however many runs there are. */
  async inUse(): Promise<Set<string>> {
    const found = new Set<string>();
    for (;;) {
      const others = found.size > 0 ? ` AND TaskQueue NOT IN ('${[...found].join("', '")}')` : '';
      const query = `ExecutionStatus = 'Running' AND (${this.isOfPool})${others}`;
      const executions = await this.list(query);
      const before = found.size;
      for (const { taskQueue } of executions) if (/^[\w./-]+$/.test(taskQueue ?? '')) found.add(taskQueue!);
      if (executions.length < 50 || found.size === before) return found;
    }
  }

  /** Some of a queue's open runs. `queue` comes from `inUse`. */
  async openRuns(queue: string): Promise<string[]> {
    const executions = await this.list(`ExecutionStatus = 'Running' AND TaskQueue = '${queue}'`);
    return executions.map(({ execution }) => execution!.workflowId!);
  }

  private async list(query: string) {
    const { temporal, target } = this.backend;
    const request = { namespace: target.namespace, query, pageSize: 50 };
    this.listCount++;
    return (await inBackground(this.backend, () => temporal.workflowService.listWorkflowExecutions(request)))
      .executions;
  }

  async factsOf(queue: string): Promise<QueueFacts> {
    const [place, pid] = parseJobQueue(queue)?.worker?.split('-') ?? [];
    // A restarted container has the process id that it had before.
    const hasEnded = pid !== undefined && (Number(pid) === process.pid || !canWork(Number(pid)));
    return { pollers: await listPollers(this.backend, queue), isFromEndedWorker: place === this.place && hasEnded };
  }
}
