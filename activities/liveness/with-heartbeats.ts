import { Context } from '@temporalio/activity';

const MAX_INTERVAL_MS = 1000;

/** Plain heartbeats, for a system activity. It runs no task body that could block the event loop. */
export function withHeartbeats<T>(work: Promise<T>): Promise<T> {
  const activity = Context.current();
  const intervalMs = Math.min(MAX_INTERVAL_MS, (activity.info.heartbeatTimeoutMs || Infinity) / 3);
  const timer = setInterval(() => activity.heartbeat(), intervalMs);
  return work.finally(() => clearInterval(timer));
}
