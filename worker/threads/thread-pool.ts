import { availableParallelism } from 'node:os';
import { MessageChannel, Worker } from 'node:worker_threads';
import pLimit from 'p-limit';
import { blockGrantsOf } from '../../activities/blocks/run-grants.js';
import type { ActiveTask } from '../../activities/task/active-task.js';
import { changesInThreads } from '../../activities/task/changed-arguments.js';
import { readThreadState, writeThreadState } from '../../activities/task/features.js';
import type { Backend } from '../../src/platform/backend.js';
import { messageOf } from '../../src/util/errors.js';
import { graceSeconds } from '../../src/platform/timing-settings.js';
import { fromReport, toReport } from '../../src/core/runs/report.js';
import { Crashed } from '../../src/core/states/factories.js';
import type { State } from '../../src/core/states/state.js';
import { encodeValue } from '../../src/core/values/encode.js';
import { lendCodecs, codecPortOf, converterOutlineOf } from '../codec/remote-codec.js';
import type { FromThread, ThreadData, ThreadJob, ToThread } from './messages.js';
import { withEmptyContext } from '../../src/platform/async-context.js';

/** How long a body that has timed out gets to act on its signal, before its thread is ended. */
const TERMINATE_AFTER_MS = 100;

function jobOf(run: ActiveTask): ThreadJob {
  const { definition } = run.setup;
  const { flowRun, deployment, origin, logPrints } = run.context;
  const inputs = encodeValue([run.info, run.args, flowRun]);
  return {
    file: definition.files.at(-1)!,
    taskName: definition.name,
    inputs,
    origin,
    blockGrants: blockGrantsOf(run.context),
    deployment,
    logPrints,
    featureState: readThreadState(run),
  };
}

/** Threads for task bodies. They start when first needed, and each loads the task's file for itself. */
export class ThreadPool {
  private readonly all = new Set<Worker>();
  private readonly idle = new Set<Worker>();
  private readonly limit = pLimit(availableParallelism());

  constructor(
    private readonly backend: Backend,
    private readonly flowQueue: string,
  ) {}

  async run(run: ActiveTask, onStart: () => void): Promise<State> {
    const job = jobOf(run);
    // The pool grows to the largest number of threads that a runner has asked for.
    if (run.setup.threads! > this.limit.concurrency) this.limit.concurrency = run.setup.threads!;
    return this.limit(() => run.stopped?.state ?? this.runInThread(run, job, onStart));
  }

  private runInThread(run: ActiveTask, job: ThreadJob, onStart: () => void): Promise<State> {
    // A thread's events, and the codecs that it borrows, would keep the context of its first task.
    const [thread = withEmptyContext(() => this.spawn())] = this.idle;
    this.idle.delete(thread);

    return new Promise((resolve) => {
      let deadline: NodeJS.Timeout | undefined;
      let fault = 'it exited';
      const onAbort = (): void => {
        if (!run.stopped) thread.postMessage({ leaseLost: messageOf(run.signal.reason) } satisfies ToThread);
      };
      const removeStopListener = run.whenStopped(({ state, hasGrace }) => {
        thread.postMessage({ stop: toReport(state) } satisfies ToThread);
        deadline = setTimeout(() => void thread.terminate(), hasGrace ? graceSeconds() * 1000 : TERMINATE_AFTER_MS);
      });
      const onError = (error: Error): void => {
        fault = messageOf(error);
      };
      const onExit = (): void => end(Crashed({ message: `The thread of task "${run.taskName}" ended: ${fault}` }));
      const onMessage = (message: FromThread): void => {
        if (message === 'started') return onStart();
        writeThreadState(run, message.featureState ?? []);
        if (message.change) changesInThreads.set(run, message.change);
        end(fromReport(message.report));
        this.idle.add(thread);
      };
      const end = (state: State): void => {
        clearTimeout(deadline);
        removeStopListener();
        run.signal.removeEventListener('abort', onAbort);
        thread.off('message', onMessage).off('error', onError).off('exit', onExit);
        resolve(state);
      };
      run.signal.addEventListener('abort', onAbort);
      thread.on('message', onMessage).on('error', onError).on('exit', onExit);
      thread.postMessage({ job } satisfies ToThread);
    });
  }

  async close(): Promise<void> {
    await Promise.all([...this.all].map((thread) => thread.terminate()));
  }

  private spawn(): Worker {
    const { target, blobs, dataConverter } = this.backend;
    const { port1, port2: codecPort } = new MessageChannel();
    lendCodecs(codecPortOf(port1), dataConverter);
    const workerData: ThreadData = {
      target,
      blobsAt: blobs.location,
      flowQueue: this.flowQueue,
      converter: converterOutlineOf(dataConverter),
      codecPort,
    };
    const thread = new Worker(new URL('./thread-main.js', import.meta.url), {
      workerData,
      transferList: [codecPort],
      execArgv: [],
    });
    this.all.add(thread);
    // An error in an idle thread, from something that a body left running, harms no run.
    thread.on('error', () => undefined);
    thread.on('exit', () => {
      this.all.delete(thread);
      this.idle.delete(thread);
    });
    return thread;
  }
}
