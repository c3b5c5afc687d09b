import { setTimeout as delay } from 'node:timers/promises';
import type { Backend } from '../../../platform/backend.js';
import { callWithRetry } from '../../../platform/connection/call-with-retry.js';
import { LogReader } from '../../../platform/logging/log-reader.js';
import { WRITE_AFTER_MS } from '../../../platform/logging/log-store.js';
import { describeFlowRun, RunInspector } from './run-inspector.js';
import type { FlowRunDetails } from '../types.js';
import type { LogLine } from '../../../platform/logging/log-reader.js';

const POLL_MS = 250;

export interface FollowOptions {
  /** Ends the iteration early, without an error. */
  signal?: AbortSignal;
}

const pause = (ms: number, signal?: AbortSignal): Promise<void> => delay(ms, undefined, { signal }).catch(() => {});

/** The run as it stands, and again each time it has changed, until it has ended. */
export async function* watchRun(
  backend: Backend,
  id: string,
  { signal }: FollowOptions = {},
): AsyncGenerator<FlowRunDetails> {
  const inspector = new RunInspector(backend, id);
  for (let shown = ''; !signal?.aborted;) {
    const began = Date.now();
    const details = await callWithRetry(() => inspector.inspect());
    const text = JSON.stringify(details);
    // A large run is polled less often, so that watching does not slow it down.
    const intervalMs = Math.max(POLL_MS, Math.min(3 * (Date.now() - began), 10_000));
    if (text !== shown) yield details;
    if (!details.isOpen) return;
    shown = text;
    await pause(intervalMs, signal);
  }
}

/** The run's log lines as they are stored, until it has ended. */
export async function* followLogs(
  backend: Backend,
  id: string,
  { signal }: FollowOptions = {},
): AsyncGenerator<LogLine> {
  const reader = new LogReader(backend.blobs, id);
  for (let wasOpen = false; !signal?.aborted; wasOpen = true) {
    const { isOpen } = await callWithRetry(() => describeFlowRun(backend, id));
    // Other workers may still hold the run's last lines.
    if (!isOpen && wasOpen) await pause(2 * WRITE_AFTER_MS, signal);
    yield* await reader.readNew();
    if (!isOpen) return;
    await pause(POLL_MS, signal);
  }
}
