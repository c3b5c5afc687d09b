import { Worker } from 'node:worker_threads';
import type { Info } from '@temporalio/activity';
import type { TemporalTarget } from '../../src/platform/backend.js';
import { messageOf } from '../../src/util/errors.js';
import { logWarning } from '../../src/platform/logging/log.js';
import { heartbeatTimeoutSeconds } from '../../src/platform/timing-settings.js';
import { checkpointEntry } from './checkpoints.js';
import { heartbeatIntervals, type HeartbeatIntervals } from './intervals.js';
import { TokenTable } from './token-table.js';
import { timedBodies } from './timed-bodies.js';

export interface HeartbeatThreadData {
  target: TemporalTarget;
  /** When the main thread last ticked, in milliseconds since the epoch. */
  lastTick: BigInt64Array;
  /** The shortest heartbeat timeout that the worker has seen. */
  timeoutMs: Int32Array;
  tokens: SharedArrayBuffer;
  /** A `checkpointEntry` for each activity that has a checkpoint. */
  checkpointed: SharedArrayBuffer;
  runningBody: Float64Array;
}

/** One timer for a worker's running activities. While the event loop is blocked, a thread sends their heartbeats. */
export class HeartbeatTicker {
  private readonly listeners = new Set<() => void>();
  private intervals = heartbeatIntervals(heartbeatTimeoutSeconds() * 1000);
  private readonly sharedTimeout = new Int32Array(new SharedArrayBuffer(4));
  private readonly sharedLastTick = new BigInt64Array(new SharedArrayBuffer(8));
  private lastTick = 0;
  private lastBlock = 0;
  private readonly tokens = new TokenTable();
  private readonly checkpointed = new TokenTable();
  private running: { timer: NodeJS.Timeout; thread: Worker } | undefined;

  constructor(private readonly target: TemporalTarget) {}

  /** Returns a function that ends the watch. */
  watch(taskToken: Uint8Array, intervals: HeartbeatIntervals, onTick: () => void): () => void {
    this.running ??= this.start();
    // The flow's worker chose the timeout, and may have another setting than this one.
    if (intervals.timeoutMs < this.intervals.timeoutMs) this.speedUp(intervals);
    const removeToken = this.tokens.add(taskToken);
    this.listeners.add(onTick);
    return () => {
      this.listeners.delete(onTick);
      removeToken();
    };
  }

  /** Makes the thread's heartbeats repeat an activity's details. Returns a function that ends that. */
  keepCheckpoint(activity: Info): () => void {
    return this.checkpointed.add(checkpointEntry(activity));
  }

  wasBlockedSince(time: number): boolean {
    return Date.now() - this.lastTick > this.intervals.blockedMs || this.lastBlock >= time;
  }

  async stop(): Promise<void> {
    const { running } = this;
    this.running = undefined;
    clearInterval(running?.timer);
    await running?.thread.terminate();
  }

  private speedUp(intervals: HeartbeatIntervals): void {
    this.intervals = intervals;
    clearInterval(this.running!.timer);
    this.running!.timer = this.startTimer();
  }

  private startTimer(): NodeJS.Timeout {
    Atomics.store(this.sharedTimeout, 0, this.intervals.timeoutMs);
    return setInterval(() => this.tick(), this.intervals.tickMs).unref();
  }

  private tick(): void {
    const now = Date.now();
    if (this.lastTick > 0 && now - this.lastTick > this.intervals.blockedMs) this.lastBlock = now;
    this.lastTick = now;
    Atomics.store(this.sharedLastTick, 0, BigInt(now));
    for (const listener of this.listeners) listener();
  }

  private start(): { timer: NodeJS.Timeout; thread: Worker } {
    this.tick();
    const workerData: HeartbeatThreadData = {
      target: this.target,
      lastTick: this.sharedLastTick,
      timeoutMs: this.sharedTimeout,
      tokens: this.tokens.memory,
      checkpointed: this.checkpointed.memory,
      runningBody: timedBodies.shared,
    };
    const thread = new Worker(new URL('./heartbeat-thread.js', import.meta.url), {
      workerData,
      execArgv: [],
      env: { ...process.env, NODE_OPTIONS: '' },
    });
    thread.on('error', (error) => logWarning(`The heartbeat thread failed: ${messageOf(error)}`)).unref();
    return { thread, timer: this.startTimer() };
  }
}
