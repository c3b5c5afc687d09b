import { recoveryPace } from '../../src/platform/timing-settings.js';

/** A timeout above that of `TENUTO_RECOVERY` does not lengthen them, since heartbeats also bring cancellations. */
export function heartbeatIntervals(heartbeatTimeoutMs: number | undefined) {
  const longestMs = recoveryPace().heartbeatTimeoutSeconds * 1000;
  const timeoutMs = Math.min(heartbeatTimeoutMs || longestMs, longestMs);
  return {
    timeoutMs,
    tickMs: Math.min(250, timeoutMs / 32),
    firstHeartbeatMs: timeoutMs / 8,
    heartbeatMs: timeoutMs / 4,
    /** Between heartbeats that carry a new checkpoint. */
    checkpointMs: Math.min(Math.max(400, timeoutMs / 20), timeoutMs / 4),
    /** After this long without a tick, the heartbeat thread takes over. */
    takeOverMs: timeoutMs / 8,
    threadHeartbeatMs: (timeoutMs * 3) / 16,
    /** A gap in the ticks this long means that the event loop was blocked, or the process frozen. */
    blockedMs: (timeoutMs * 3) / 8,
  };
}

export type HeartbeatIntervals = ReturnType<typeof heartbeatIntervals>;
