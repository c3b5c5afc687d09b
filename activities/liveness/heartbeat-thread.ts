/* A thread that sends heartbeats while the main thread cannot. It loads the SDK only when that first happens. */
import { workerData } from 'node:worker_threads';
import type { Connection } from '@temporalio/client';
import type { HeartbeatThreadData } from './heartbeat-ticker.js';
import { heartbeatIntervals } from './intervals.js';
import { TokenTable } from './token-table.js';

const { target, lastTick, timeoutMs, tokens: memory } = workerData as HeartbeatThreadData;
const tokens = new TokenTable(memory);
let connection: Connection | undefined;

async function check(): Promise<void> {
  const { takeOverMs, threadHeartbeatMs } = heartbeatIntervals(Atomics.load(timeoutMs, 0));
  const isBlocked = Date.now() - Number(Atomics.load(lastTick, 0)) > takeOverMs;
  const running = isBlocked ? tokens.all() : [];
  if (running.length > 0) {
    const { address, tls, apiKey, metadata, namespace } = target;
    connection ??= (await import('@temporalio/client')).Connection.lazy({ address, tls, apiKey, metadata });
    for (const taskToken of running) {
      // The main thread learns what became of the activity with its own next heartbeat.
      connection.workflowService.recordActivityTaskHeartbeat({ namespace, taskToken }).catch(() => undefined);
    }
  }
  setTimeout(check, isBlocked ? threadHeartbeatMs : takeOverMs / 2);
}

await check();
