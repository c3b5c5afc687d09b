/*
 * The SDK guards against workflow code that never yields with a timeout on every call into the sandbox. Node starts a
 * thread for each such timeout, which is a large part of what a step costs, and on Node 20 one that fires aborts the
 * process. This watches from the main thread instead, and replaces a sandbox thread that has stalled. The runs that it
 * held fail one workflow task, and are replayed in the new thread. No process is ended.
 */
import type { Worker as Thread } from 'node:worker_threads';
import { Runtime, Worker } from '@temporalio/worker';
import { logWarning, writeLog } from '../src/platform/logging/log.js';
import { numberSetting } from '../src/platform/settings.js';
import { messageOf } from '../src/util/errors.js';
import { onEachRun } from './each-run.js';
import { NEVER_YIELDS, REFUSED_STEP } from './stuck-runs.js';
import { transferPayloads, withOwnSandboxThreads } from './transfer-payloads.js';
import { SIGNAL } from '../src/core/runs/protocol.js';

/** The workflow task has timed out by then. */
const WARN_SECONDS = 12;
const REPLACED = "Another run blocked this worker's sandbox, which was replaced. This run is replayed.";

interface Request {
  type: string;
  runId?: string;
  options?: { info: { runId: string } };
}

/** The SDK's handle on a sandbox thread. */
interface ThreadClient {
  workerThread: Thread;
  send(request: Request): Promise<unknown>;
}

interface ThreadedCreator {
  /** Absent in the SDK's debug mode, where the sandbox is on the main thread. */
  workerThreadClients?: ThreadClient[];
  destroy(): Promise<void>;
}

interface Pending {
  request: Request;
  answer(output: unknown): void;
}

const runIdOf = ({ runId, options }: Request): string => runId ?? options?.info.runId ?? '';

/** A thread takes requests in turn, so when none ends for long, the oldest one is the cause. */
class WatchedThread {
  /** Counted in ticks and not by the clock, so that a frozen process does not look stalled when it wakes. */
  stalledSeconds = 0;
  private readonly pending = new Set<Pending>();
  private readonly failedRuns = new Set<string>();
  private isEnded = false;
  private culprit: string | undefined;

  constructor(private readonly client: ThreadClient) {
    const send = client.send.bind(client);
    client.send = (request) =>
      new Promise((answer, reject) => {
        if (this.isEnded) return answer(this.answerAfterEnd(request));
        const entry = { request, answer };
        this.pending.add(entry);
        void send(request)
          .then(answer, reject)
          .finally(() => {
            this.pending.delete(entry);
            this.stalledSeconds = 0;
          });
      });
  }

  /** The run that the thread is working on. */
  get runId(): string | undefined {
    const [oldest] = this.pending;
    return oldest && runIdOf(oldest.request);
  }

  end(culprit: string | undefined): void {
    this.culprit = culprit;
    this.isEnded = true;
    for (const { request, answer } of this.pending) answer(this.answerAfterEnd(request));
    void this.client.workerThread.terminate();
  }

  /** The SDK's own answer for a thread that has ended would stop the worker. */
  private async answerAfterEnd(request: Request): Promise<unknown> {
    const runId = runIdOf(request);
    if (request.type === 'activate-workflow') {
      this.failedRuns.add(runId);
      const message = runId === this.culprit ? REFUSED_STEP + NEVER_YIELDS : REPLACED;
      return { type: 'activation-completion', completion: { runId, failed: { failure: { message } } } };
    }
    if (request.type !== 'extract-sink-calls') return undefined;
    // A step whose logs and events are lost must be taken again.
    if (!this.failedRuns.has(runId)) throw new Error(REPLACED);
    return { type: 'sink-calls', calls: [] };
  }
}

/** Worker options without the SDK's timeout on calls into the sandbox. */
export const withoutSandboxTimeout = <Options>(options: Options): Options => ({
  ...options,
  isolateExecutionTimeoutMs: undefined,
});

/** Only for access to the SDK's protected functions. */
class SandboxFactory extends Worker {
  static async startThread({ options }: Worker): Promise<ThreadClient> {
    const { logger } = Runtime.instance();
    const bundle = await this.getOrCreateBundle(options, logger);
    const single = withoutSandboxTimeout({ ...options, workflowThreadPoolSize: 1 });
    const creator = await withOwnSandboxThreads(() => this.createWorkflowCreator(bundle!, single, logger));
    return (creator as ThreadedCreator).workerThreadClients![0]!;
  }
}

/** Call it before the worker runs. */
export function guardAgainstStalls(worker: Worker): void {
  const limitSeconds = numberSetting('TENUTO_STALL_SECONDS', 60);
  const creator = Reflect.get(worker, 'workflowCreator') as ThreadedCreator | undefined;
  const clients = creator?.workerThreadClients;
  if (!clients) return;
  function watch(client: ThreadClient): WatchedThread {
    if (!worker.options.payloadCache) transferPayloads(client.workerThread);
    return new WatchedThread(client);
  }
  const threads = clients.map(watch);
  const workflowIds = new Map<string, string>();
  /** Until their signal to fail arrives. A retry of the workflow task may have begun before it was sent. */
  const culprits = new Set<string>();
  let replacing: Promise<void> | undefined;

  async function replace(index: number): Promise<void> {
    const stalled = threads[index]!;
    const client = await SandboxFactory.startThread(worker);
    // It may have come free meanwhile, and then no run is to blame.
    const culprit = stalled.stalledSeconds > limitSeconds ? stalled.runId : undefined;
    if (culprit) culprits.add(culprit);
    stalled.end(culprit);
    clients![index] = client;
    threads[index] = watch(client);
  }

  function check(thread: WatchedThread, index: number): void {
    const { runId } = thread;
    thread.stalledSeconds = runId === undefined ? 0 : thread.stalledSeconds + 1;
    if (runId === undefined || replacing) return;
    const blocked = `Flow run ${workflowIds.get(runId) ?? runId} has blocked this worker`;
    if (thread.stalledSeconds === WARN_SECONDS) logWarning(`${blocked} for ${WARN_SECONDS} s. ${NEVER_YIELDS}`);
    if (thread.stalledSeconds <= limitSeconds) return;
    writeLog({
      level: 'error',
      args: ['%s', `${blocked} for over ${limitSeconds} s, and is stopped. ${NEVER_YIELDS}`],
    });
    replacing = replace(index)
      .catch((error: unknown) => logWarning(`The sandbox could not be replaced: ${messageOf(error)}`))
      .finally(() => {
        replacing = undefined;
      });
  }

  const timer = setInterval(() => threads.forEach(check), 1000).unref();
  const destroy = creator.destroy.bind(creator);
  creator.destroy = async () => {
    clearInterval(timer);
    await replacing;
    return destroy();
  };
  onEachRun(worker, (run, { runId, workflowId }) => {
    workflowIds.set(runId, workflowId);
    const activate = run.activate.bind(run);
    run.activate = (activation) => {
      if (!culprits.has(runId)) return activate(activation);
      if (activation.jobs?.some((job) => job.signalWorkflow?.signalName === SIGNAL.fail)) culprits.delete(runId);
      if (activation.isReplaying || !culprits.has(runId)) return activate(activation);
      return Promise.resolve({ runId, failed: { failure: { message: REFUSED_STEP + NEVER_YIELDS } } });
    };
    const dispose = run.dispose.bind(run);
    run.dispose = () => {
      workflowIds.delete(runId);
      return dispose();
    };
  });
}
