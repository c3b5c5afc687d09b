/*
 * No timer fires while a task body spins. So an async hook notes which body with a timeout is running, and the
 * watchdog thread ends one that holds the event loop past its deadline. Tasks without a timeout pay for none of this.
 *
 * When V8 ends a promise continuation it drops those queued behind it, which may be other tasks'. A body's first step
 * therefore starts from a message, with none queued. After a later step is ended, `onContinuationsLost` tells of it.
 */
import { AsyncLocalStorage, AsyncResource, createHook } from 'node:async_hooks';
import { isMainThread, MessageChannel, Worker } from 'node:worker_threads';
import { crc32 } from 'node:zlib';
import { logWarning } from '../../src/platform/logging/log.js';
import { messageOf } from '../../src/util/errors.js';
import { processWide } from '../../src/util/process-wide.js';
import { createRunningBody, FIELD, PREPARE_INTERRUPT } from './running-body.js';

const TURN_MS = 200;

/** How Temporal knows a task run: by its activity, and its number in the flow. */
export interface Delivery {
  taskToken: Uint8Array;
  runNumber: number;
}

interface Body {
  id: number;
  deadline: number;
  activity: { deadline: number; tokenHash: number; runNumber: number } | undefined;
  isInFirstStep: boolean;
  isSettled: boolean;
  onInterrupted(): void;
}

export interface Watch {
  timeoutSeconds: number;
  delivery: Delivery | undefined;
  onInterrupted(): void;
}

/** Does what Node does after an uncaught exception. Node aborts if a callback ends with async scopes still open. */
function closeAsyncScopes(): void {
  const { emit } = process;
  process.emit = (() => true) as unknown as typeof emit;
  try {
    const recover = Reflect.get(process, '_fatalException') as (error: Error) => boolean;
    recover(new Error('A task that blocked the event loop past its timeout was interrupted.'));
  } finally {
    process.emit = emit;
  }
}

class TimedBodies {
  readonly shared = createRunningBody();
  private readonly bodies = new AsyncLocalStorage<Body>();
  private readonly lossListeners = new Set<() => void>();
  private readonly starts: (() => void)[] = [];
  private channel: MessageChannel | undefined;
  private current: Body | undefined;
  /** What `current` was outside each async scope that is open. */
  private readonly outer: (Body | undefined)[] = [];
  private unsettled = 0;
  private lastId = 0;
  private turnTimer: NodeJS.Timeout | undefined;
  private hasWatchdog = false;
  private readonly hook = createHook({
    before: () => {
      this.outer.push(this.current);
      this.show(this.bodies.getStore());
    },
    after: () => {
      const body = this.outer.pop();
      // Between two callbacks the last one stays, so that a loop of promises shows as one body.
      if (this.outer.length > 0) this.show(body);
    },
  });

  /** Calls `start` in the caller's async context, from a turn of the event loop in which nothing else is queued. */
  inOwnTurn(start: () => void): void {
    this.channel ??= this.openChannel();
    this.starts.push(AsyncResource.bind(start));
    this.channel.port1.ref();
    this.channel.port2.postMessage(0);
  }

  /** Calls a body, from `inOwnTurn`. If it is interrupted, the promise never settles. */
  watch<T>({ timeoutSeconds, delivery, onInterrupted }: Watch, call: () => Promise<T>): Promise<T> {
    const around = this.bodies.getStore();
    const parent = delivery || around?.isSettled ? undefined : around;
    const deadline = Math.min(Date.now() + timeoutSeconds * 1000, parent?.deadline ?? Infinity);
    const activity = delivery
      ? { deadline, tokenHash: crc32(delivery.taskToken), runNumber: delivery.runNumber }
      : parent?.activity;
    this.lastId++;
    const body: Body = { id: this.lastId, deadline, activity, isInFirstStep: true, isSettled: false, onInterrupted };
    this.unsettled++;
    this.turnTimer ??= this.begin();
    this.show(body);
    const result = this.bodies.run(body, call);
    body.isInFirstStep = false;
    this.show(around);
    return result.finally(() => {
      body.isSettled = true;
      this.unsettled--;
    });
  }

  /** Whether the heartbeat thread has told Temporal that this activity is stuck, so that it is no longer this worker's. */
  wasReported({ taskToken }: Delivery): boolean {
    return this.shared[FIELD.reportedTokenHash] === crc32(taskToken);
  }

  /** Returns a function that removes the listener. */
  onContinuationsLost(listener: () => void): () => void {
    this.lossListeners.add(listener);
    return () => void this.lossListeners.delete(listener);
  }

  private openChannel(): MessageChannel {
    const channel = new MessageChannel();
    channel.port1.on('message', () => {
      if (this.starts.length === 1) channel.port1.unref();
      this.starts.shift()!();
    });
    return channel;
  }

  private show(given: Body | undefined): void {
    const body = given?.isSettled ? undefined : given;
    if (body === this.current) return;
    this.current = body;
    const { shared } = this;
    shared[FIELD.bodyId] = body?.id ?? 0;
    if (!body) return;
    shared[FIELD.deadline] = body.deadline;
    shared[FIELD.activityDeadline] = body.activity?.deadline ?? Infinity;
    shared[FIELD.tokenHash] = body.activity?.tokenHash ?? 0;
    shared[FIELD.runNumber] = body.activity?.runNumber ?? 0;
  }

  private begin(): NodeJS.Timeout {
    if (!this.hasWatchdog) this.startWatchdog();
    this.hook.enable();
    return setInterval(() => this.onTurn(), TURN_MS).unref();
  }

  private onTurn(): void {
    this.shared[FIELD.turn]!++;
    if (this.unsettled > 0) return;
    this.hook.disable();
    this.outer.length = 0;
    this.show(undefined);
    clearInterval(this.turnTimer);
    this.turnTimer = undefined;
  }

  private startWatchdog(): void {
    this.hasWatchdog = true;
    // The inspector reaches only the main thread. The thread runner ends its own threads.
    if (!isMainThread || !process.features.inspector) return;
    Reflect.set(globalThis, Symbol.for(PREPARE_INTERRUPT), (id: number) => this.prepareInterrupt(id));
    const options = { workerData: this.shared, execArgv: [], env: { ...process.env, NODE_OPTIONS: '' } };
    new Worker(new URL('./watchdog-main.js', import.meta.url), options)
      .on('error', (error) => logWarning(`Tasks that spin can no longer be interrupted: ${messageOf(error)}`))
      .unref();
  }

  /** Runs on top of the paused code, which is ended if this returns true. */
  private prepareInterrupt(id: number): boolean {
    const body = this.bodies.getStore();
    if (body?.id !== id || body.isSettled) return false;
    const mayLoseContinuations = !body.isInFirstStep;
    body.isInFirstStep = false;
    this.inOwnTurn(() =>
      this.bodies.exit(() => {
        body.onInterrupted();
        if (mayLoseContinuations) for (const listener of this.lossListeners) listener();
      }),
    );
    closeAsyncScopes();
    this.outer.length = 0;
    this.show(undefined);
    return true;
  }
}

export const timedBodies: TimedBodies = processWide('timedBodies', () => new TimedBodies());
