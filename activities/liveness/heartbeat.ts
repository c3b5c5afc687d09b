/*
 * When the event loop is blocked, a thread sends the heartbeats, but the SDK's core times the activity out by its
 * own clock and would drop the result. So an activity that has lived through a block is "detached": it ignores that
 * timeout, and from then on sends its heartbeats and its result through the client, by task token.
 */
import { CompleteAsyncError, type Context } from '@temporalio/activity';
import { ActivityCancelledError, ActivityNotFoundError, type Client } from '@temporalio/client';
import { CancelledFailure } from '@temporalio/common';
import type { HeartbeatTicker } from './heartbeat-ticker.js';
import { heartbeatIntervals, type HeartbeatIntervals } from './intervals.js';
import { graceSeconds } from '../../src/platform/timing-settings.js';
import { TenutoError } from '../../src/util/errors.js';
import { startLongTimer } from '../../src/util/long-timer.js';
import { timedBodies } from './timed-bodies.js';

/** `cancelled`: the flow wants it stopped. `released`: this worker is leaving, or the work is no longer its own. */
type Interruption = 'cancelled' | 'released';

/** How long work that was released has to return. */
const RELEASE_SECONDS = 5;

export class Heartbeat {
  interruption: Interruption | undefined;
  onInterrupt: (() => void) | undefined;
  private readonly began = Date.now();
  private readonly intervals: HeartbeatIntervals;
  private lastSent: number;
  private details: unknown;
  private hasNewDetails = false;
  private forgetCheckpoint: (() => void) | undefined;

  constructor(
    private readonly context: Context,
    private readonly ticker: HeartbeatTicker,
    private readonly client: Client,
  ) {
    this.details = context.info.heartbeatDetails;
    this.intervals = heartbeatIntervals(context.info.heartbeatTimeoutMs);
    this.lastSent = this.began - (this.intervals.heartbeatMs - this.intervals.firstHeartbeatMs);
  }

  /** What the next attempt gets if this worker is lost. */
  checkpoint(details: unknown): void {
    this.details = details;
    this.hasNewDetails = true;
  }

  async during<T>(work: () => Promise<T>): Promise<T> {
    const { info, cancelled } = this.context;
    cancelled.catch(() => this.onCancelled());
    if (info.isLocal) return this.unlessLost(work);
    const unwatch = this.ticker.watch(info.taskToken, this.intervals, () => this.onTick());
    this.keepCheckpoint();
    try {
      // The activity may have been queued in the SDK during the block, and gone to another worker meanwhile.
      if (this.isDetached) await this.heartbeatThroughClient();
      const result = await this.unlessLost(work);
      if (!this.isDetached) return result;
      return await this.completeThroughClient(() => this.client.activity.complete(info.taskToken, result));
    } catch (error) {
      if (!this.isDetached || error instanceof CompleteAsyncError) throw error;
      const { activity } = this.client;
      return await this.completeThroughClient(() =>
        error instanceof CancelledFailure
          ? activity.reportCancellation(info.taskToken)
          : activity.fail(info.taskToken, error),
      );
    } finally {
      unwatch();
      this.forgetCheckpoint?.();
      // It holds the results, and whatever the activity has left open holds this heartbeat.
      this.onInterrupt = undefined;
    }
  }

  /** Work that may have lost a continuation would wait for ever. It gets the grace period, as when a worker stops. */
  private unlessLost<T>(work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      let clearTimer: (() => void) | undefined;
      const abandon = (): void => {
        stopWatching();
        reject(new TenutoError('The activity did not go on after a task beside it was interrupted.'));
      };
      const release = (): void => {
        clearTimer = startLongTimer(RELEASE_SECONDS, abandon);
        this.interrupt('released');
      };
      const removeListener = timedBodies.onContinuationsLost(() => {
        clearTimer ??= startLongTimer(graceSeconds(), release);
      });
      const stopWatching = (): void => {
        removeListener();
        clearTimer?.();
      };
      void work().then(resolve, reject).finally(stopWatching);
    });
  }

  private get isDetached(): boolean {
    return !this.context.info.isLocal && this.ticker.wasBlockedSince(this.began - this.intervals.firstHeartbeatMs);
  }

  private onCancelled(): void {
    const details = this.context.cancellationDetails;
    if (details?.cancelRequested || (this.context.info.isLocal && !details?.workerShutdown))
      this.interrupt('cancelled');
    else if (!this.isDetached || details?.workerShutdown) this.interrupt('released');
  }

  private interrupt(interruption: Interruption): void {
    if (this.interruption) return;
    this.interruption = interruption;
    this.onInterrupt?.();
  }

  private keepCheckpoint(): void {
    if (this.details) this.forgetCheckpoint ??= this.ticker.keepCheckpoint(this.context.info);
  }

  private onTick(): void {
    const { checkpointMs, heartbeatMs } = this.intervals;
    if (Date.now() - this.lastSent < (this.hasNewDetails ? checkpointMs : heartbeatMs)) return;
    this.lastSent = Date.now();
    this.hasNewDetails = false;
    this.keepCheckpoint();
    if (this.isDetached) void this.heartbeatThroughClient();
    else this.context.heartbeat(this.details);
  }

  private async heartbeatThroughClient(): Promise<void> {
    try {
      await this.client.activity.heartbeat(this.context.info.taskToken, this.details);
    } catch (error) {
      if (error instanceof ActivityCancelledError) this.interrupt('cancelled');
      else if (error instanceof ActivityNotFoundError) this.interrupt('released');
    }
  }

  private async completeThroughClient(send: () => Promise<void>): Promise<never> {
    // If this fails, the heartbeat times out and the server retries the activity.
    await send().catch(() => undefined);
    throw new CompleteAsyncError();
  }
}
