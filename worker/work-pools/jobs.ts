/*
 * The processes of one pool worker. Every run has the code fetched anew, and gets a running process if that has the
 * same code and settings, or else a new one. Each process has a queue of its own, so it keeps its runs to their end.
 * A sweep ends processes with no runs, and starts one for any runs whose process has gone.
 */
import type { Backend } from '../../src/platform/backend.js';
import { messageOf } from '../../src/util/errors.js';
import { logWarning, writeLog } from '../../src/platform/logging/log.js';
import type { Job } from '../../src/features/work-pools/job.js';
import { type FlowProcess, startFlowProcess } from '../deployments/flow-process.js';
import { type FetchedJob, fetchJob } from './fetch-job.js';
import { jobKey, JobQueues } from './job-queues.js';

/** Long enough for a run that was just sent to a queue to show in Temporal's listing. */
const SETTLE_MS = 10_000;
const RETRY_ADOPTION_MS = 30_000;

interface Running {
  child: FlowProcess;
  key: string;
  fingerprint: string;
  usedAt: number;
}

export class Jobs {
  private readonly queues: JobQueues;
  private readonly running = new Map<string, Running>();
  /** For each job, the fetch that is under way, and the next one, which all runs that arrive meanwhile share. */
  private readonly fetching = new Map<string, Promise<unknown>>();
  private readonly nextFetch = new Map<string, Promise<string>>();
  /** The queues that are being taken over, or that could not be just now. */
  private readonly adopting = new Set<string>();
  private readonly starting = new Set<Promise<unknown>>();

  constructor(
    private readonly backend: Backend,
    private readonly pool: string,
    private readonly idleMs: number,
    private readonly signal: AbortSignal,
  ) {
    this.queues = new JobQueues(backend, pool);
  }

  /** The queue of a process whose code was fetched after this call. */
  prepare(job: Job): Promise<string> {
    const key = jobKey(job);
    const shared = this.nextFetch.get(key);
    if (shared) return shared;
    const fetch = Promise.resolve(this.fetching.get(key)).then(() => {
      this.nextFetch.delete(key);
      return this.provide(job);
    });
    const done: Promise<unknown> = fetch
      .catch(() => undefined)
      .then(() => {
        if (this.fetching.get(key) === done) this.fetching.delete(key);
      });
    this.nextFetch.set(key, fetch);
    this.fetching.set(key, done);
    return this.track(fetch);
  }

  async sweep(): Promise<void> {
    const inUse = await this.queues.inUse();
    const newest = new Map([...this.running].map(([queue, { key }]) => [key, queue]));
    for (const [queue, entry] of this.running) {
      if (inUse.has(queue)) entry.usedAt = Date.now();
      const maxIdleMs = newest.get(entry.key) === queue ? Math.max(this.idleMs, SETTLE_MS) : SETTLE_MS;
      if (Date.now() - entry.usedAt <= maxIdleMs) continue;
      this.running.delete(queue);
      void this.track(entry.child.stop());
    }
    for (const queue of inUse) {
      if (this.running.has(queue) || this.adopting.has(queue) || !(await this.queues.isAbandoned(queue))) continue;
      void this.track(this.adopt(queue));
    }
  }

  /** Call it once the signal is aborted. */
  async stop(): Promise<void> {
    await Promise.allSettled(this.starting);
    await Promise.all([...this.running.values()].map(({ child }) => child.stop()));
  }

  private track<T>(work: Promise<T>): Promise<T> {
    const settled: Promise<unknown> = work.catch(() => undefined).then(() => this.starting.delete(settled));
    this.starting.add(settled);
    return work;
  }

  private async provide(job: Job): Promise<string> {
    const fetched = await fetchJob(this.backend, this.pool, job, this.signal);
    for (const [queue, entry] of this.running) {
      if (entry.key !== jobKey(job) || entry.fingerprint !== fetched.fingerprint) continue;
      entry.usedAt = Date.now();
      await fetched.remove();
      return queue;
    }
    const queue = await this.queues.create(job);
    await this.start(job, fetched, queue);
    return queue;
  }

  /** These runs are under way, so a failure here never fails them. They wait. */
  private async adopt(queue: string): Promise<void> {
    this.adopting.add(queue);
    try {
      const job = await this.queues.jobOf(queue);
      await this.start(job, await fetchJob(this.backend, this.pool, job, this.signal), queue);
      this.adopting.delete(queue);
    } catch (error) {
      if (!this.signal.aborted) logWarning(`The runs on ${queue} are waiting for their code: ${messageOf(error)}`);
      setTimeout(() => this.adopting.delete(queue), RETRY_ADOPTION_MS).unref();
    }
  }

  private async start(job: Job, { load, cwd, env, fingerprint, remove }: FetchedJob, queue: string): Promise<void> {
    let child: FlowProcess;
    try {
      child = await startFlowProcess(load, { cwd, env, signal: this.signal });
      await child.serve({ taskQueue: queue });
    } catch (error) {
      await remove();
      throw error;
    }
    const entry = { child, key: jobKey(job), fingerprint, usedAt: Date.now() };
    this.running.set(queue, entry);
    writeLog({
      level: 'info',
      args: ['%s', `Started a process for ${job.deployment}, at version ${child.flow.version}.`],
    });
    void child.ended.then((how) => {
      if (this.running.get(queue) === entry && !this.signal.aborted) {
        this.running.delete(queue);
        logWarning(`The process of ${job.deployment} ${how}. Its open runs get another.`);
      }
      return remove();
    });
  }
}
