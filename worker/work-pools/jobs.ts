/*
 * The processes of one pool worker. Every run has the code fetched anew, and gets a running process if that has the
 * same code and settings, or else a new one. Each process has a queue of its own, so it keeps its runs to their end.
 * A sweep ends processes with no runs, and starts one for any runs whose process has gone. A run that needs a
 * process when the worker has its limit of them gets none, and asks again.
 */
import pLimit from 'p-limit';
import type { Backend } from '../../src/platform/backend.js';
import { listIntervalMs } from '../../src/platform/connection/list-quota.js';
import { listPollers } from '../../src/platform/connection/live-pollers.js';
import { processIdentity } from '../../src/platform/connection/worker-identity.js';
import { messageOf } from '../../src/util/errors.js';
import { logWarning, writeLog } from '../../src/platform/logging/log.js';
import type { Job } from '../../src/features/work-pools/job.js';
import { poolTaskQueue } from '../../src/features/work-pools/work-pool.js';
import { type FlowProcess, startFlowProcess } from '../deployments/flow-process.js';
import { AbandonedQueues, hasOtherWorker, type QueueFacts, SWEEP_MS } from './abandoned-queues.js';
import { ExtraProcesses } from './extra-processes.js';
import { type FetchedJob, fetchJob } from './fetch-job.js';
import { jobKey, JobQueues } from './job-queues.js';

/** Long enough for a run that was just sent to a queue to show in Temporal's listing. */
const SETTLE_MS = 10_000;
const RETRY_ADOPTION_MS = 30_000;

interface Running {
  child: FlowProcess;
  key: string;
  fingerprint: string;
  /** When it was last given a run. */
  sentAt: number;
  /** When it last had one. */
  usedAt: number;
  hasRuns: boolean;
}

/** A fetch of a job's code, and the runs that wait for it. */
interface SharedFetch {
  runIds: Set<string>;
  queue: Promise<string | undefined>;
}

/** Gives back the room for a process, once that runs or has failed to. */
type Release = () => void;

export class Jobs {
  private readonly queues: JobQueues;
  private readonly running = new Map<string, Running>();
  /** For each job, the fetch that is under way, and the next one, which all runs that arrive meanwhile share. */
  private readonly fetching = new Map<string, Promise<unknown>>();
  private readonly nextFetch = new Map<string, SharedFetch>();
  /** The queues that are being taken over, or that could not be just now. */
  private readonly adopting = new Set<string>();
  private readonly starting = new Set<Promise<unknown>>();
  private readonly abandoned = new AbandonedQueues();
  private readonly extra: ExtraProcesses;
  private readonly inTurn = pLimit(1);
  /** The processes that count toward the limit besides the running ones: those that are starting or stopping. */
  private reserved = 0;

  constructor(
    private readonly backend: Backend,
    private readonly pool: string,
    private readonly limits: { idleMs: number; maxProcesses: number },
    private readonly signal: AbortSignal,
  ) {
    this.queues = new JobQueues(backend, pool);
    this.extra = new ExtraProcesses(backend);
  }

  /** The queue of a process whose code was fetched after this call. `undefined` if there is no room for one. */
  prepare(job: Job, runId: string): Promise<string | undefined> {
    const key = jobKey(job);
    const shared = this.nextFetch.get(key);
    const runIds = shared?.runIds ?? new Set();
    runIds.add(runId);
    if (shared) return shared.queue;
    const fetch = Promise.resolve(this.fetching.get(key)).then(() => {
      this.nextFetch.delete(key);
      return this.provide(job, runIds);
    });
    const done: Promise<unknown> = fetch
      .catch(() => undefined)
      .then(() => {
        if (this.fetching.get(key) === done) this.fetching.delete(key);
      });
    this.nextFetch.set(key, { runIds, queue: fetch });
    this.fetching.set(key, done);
    return this.track(fetch);
  }

  /** How long to wait for the next sweep, so that the list queries since the last stay within this worker's share. */
  async sweepIntervalMs(): Promise<number> {
    const lists = Math.max(1, this.queues.listCount);
    this.queues.listCount = 0;
    return lists * (await listIntervalMs(this.backend, SWEEP_MS, poolTaskQueue(this.pool)));
  }

  async sweep(waitedMs: number): Promise<void> {
    try {
      const askedAt = Date.now();
      const inUse = await this.queues.inUse();
      this.stopIdle(inUse, askedAt);
      const others = new Map<string, QueueFacts>();
      for (const queue of inUse) if (!this.running.has(queue)) others.set(queue, await this.queues.factsOf(queue));
      for (const queue of this.abandoned.find(others, waitedMs)) {
        if (!this.running.has(queue) && !this.adopting.has(queue)) void this.track(this.adopt(queue));
      }
    } catch (error) {
      this.abandoned.reset();
      throw error;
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

  private stopIdle(inUse: Set<string>, askedAt: number): void {
    const { idleMs, maxProcesses } = this.limits;
    const newest = new Map([...this.running].map(([queue, { key }]) => [key, queue]));
    for (const [queue, entry] of this.running) {
      // The next sweep may be far off, so a run that the list cannot show yet counts until then.
      entry.hasRuns = inUse.has(queue) || askedAt - entry.sentAt <= SETTLE_MS;
      if (inUse.has(queue)) entry.usedAt = Date.now();
      const isKept = newest.get(entry.key) === queue && this.running.size <= maxProcesses;
      const maxIdleMs = isKept ? Math.max(idleMs, SETTLE_MS) : SETTLE_MS;
      if (askedAt - entry.usedAt > maxIdleMs) void this.track(this.stopProcess(queue, entry));
    }
  }

  private async stopProcess(queue: string, { child }: Running): Promise<void> {
    this.running.delete(queue);
    this.reserved++;
    await child.stop();
    this.reserved--;
  }

  /** Makes room for one more process, if need be by ending those that have been idle longest. */
  private reserve(runIds: () => Promise<Iterable<string>>): Promise<Release | undefined> {
    const isFull = (): boolean => this.running.size + this.reserved >= this.limits.maxProcesses;
    return this.inTurn(async () => {
      while (isFull()) {
        const idle = [...this.running].filter(([, entry]) => !entry.hasRuns);
        const [oldest] = idle.sort(([, a], [, b]) => a.usedAt - b.usedAt);
        if (!oldest) break;
        await this.stopProcess(...oldest);
      }
      if (isFull() && !(await this.extra.grant(await runIds()))) return undefined;
      this.reserved++;
      return () => {
        this.reserved--;
      };
    });
  }

  private async provide(job: Job, runIds: Set<string>): Promise<string | undefined> {
    const key = jobKey(job);
    let release: Release | undefined;
    // Before the fetch if no process can fit, so that the limit holds for pull steps too.
    if (![...this.running.values()].some((entry) => entry.key === key)) {
      release = await this.reserve(async () => runIds);
      if (!release) return undefined;
    }
    let unused: FetchedJob | undefined;
    try {
      const fetched = await fetchJob(this.backend, this.pool, job, this.signal);
      unused = fetched;
      for (const [queue, entry] of this.running) {
        if (entry.key !== key || entry.fingerprint !== fetched.fingerprint) continue;
        entry.hasRuns = true;
        entry.sentAt = Date.now();
        entry.usedAt = Date.now();
        return queue;
      }
      release ??= await this.reserve(async () => runIds);
      if (!release) return undefined;
      const queue = await this.queues.create(job);
      unused = undefined;
      await this.start(job, fetched, queue);
      return queue;
    } finally {
      release?.();
      await unused?.remove();
    }
  }

  /** These runs are under way, so a failure here never fails them. They wait, as they do for room. */
  private async adopt(queue: string): Promise<void> {
    this.adopting.add(queue);
    let release: Release | undefined;
    try {
      release = await this.reserve(() => this.queues.openRuns(queue));
      if (release) {
        const job = await this.queues.jobOf(queue);
        await this.start(job, await fetchJob(this.backend, this.pool, job, this.signal), queue);
      }
      this.adopting.delete(queue);
    } catch (error) {
      if (!this.signal.aborted) logWarning(`The runs on ${queue} are waiting for their code: ${messageOf(error)}`);
      setTimeout(() => this.adopting.delete(queue), RETRY_ADOPTION_MS).unref();
    } finally {
      release?.();
    }
  }

  private async start(job: Job, { load, cwd, env, fingerprint, remove }: FetchedJob, queue: string): Promise<void> {
    let child: FlowProcess | undefined;
    try {
      child = await startFlowProcess(load, { cwd, env, signal: this.signal });
      // Another worker may have been quicker to take the queue over.
      if (this.adopting.has(queue) && hasOtherWorker(await listPollers(this.backend, queue))) {
        await child.stop();
        return await remove();
      }
      await child.serve({ taskQueue: queue, identity: processIdentity() });
    } catch (error) {
      await child?.stop();
      await remove();
      throw error;
    }
    const entry = { child, key: jobKey(job), fingerprint, sentAt: Date.now(), usedAt: Date.now(), hasRuns: true };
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
