/* A thread that sends heartbeats while the main thread cannot. It loads the SDK only when that first happens. */
import { workerData } from 'node:worker_threads';
import type { Connection } from '@temporalio/client';
import type { StandInData } from './heartbeat-ticker.js';
import { TokenTable } from './token-table.js';

const SILENT_MS = 1000;
const BEAT_MS = 1500;

const { target, lastTick, tokens: memory } = workerData as StandInData;
const tokens = new TokenTable(memory);
let connection: Connection | undefined;

async function check(): Promise<void> {
  const isSilent = Date.now() - Number(Atomics.load(lastTick, 0)) > SILENT_MS;
  const running = isSilent ? tokens.all() : [];
  if (running.length > 0) {
    const { address, tls, apiKey, metadata, namespace } = target;
    connection ??= (await import('@temporalio/client')).Connection.lazy({ address, tls, apiKey, metadata });
    for (const taskToken of running) {
      // The main thread learns what became of the activity with its own next heartbeat.
      connection.workflowService.recordActivityTaskHeartbeat({ namespace, taskToken }).catch(() => undefined);
    }
  }
  setTimeout(check, isSilent ? BEAT_MS : SILENT_MS / 2);
}

await check();
