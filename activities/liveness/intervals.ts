import { HEARTBEAT_TIMEOUT_SECONDS } from '../../src/core/runs/protocol.js';

const DEFAULT_TIMEOUT_MS = HEARTBEAT_TIMEOUT_SECONDS * 1000;

/** A timeout above the default does not lengthen them, since heartbeats also bring cancellations. */
export function heartbeatIntervals(heartbeatTimeoutMs: number | undefined) {
  const timeoutMs = Math.min(heartbeatTimeoutMs || DEFAULT_TIMEOUT_MS, DEFAULT_TIMEOUT_MS);
  return {
    timeoutMs,
    tickMs: timeoutMs / 32,
    firstHeartbeatMs: timeoutMs / 8,
    heartbeatMs: timeoutMs / 4,
    /** Between heartbeats that carry a new checkpoint. */
    checkpointMs: Math.min(400, timeoutMs / 4),
    /** After this long without a tick, the heartbeat thread takes over. */
    takeOverMs: timeoutMs / 8,
    threadHeartbeatMs: (timeoutMs * 3) / 16,
    /** A gap in the ticks this long means that the event loop was blocked, or the process frozen. */
    blockedMs: (timeoutMs * 3) / 8,
  };
}

export type HeartbeatIntervals = ReturnType<typeof heartbeatIntervals>;
