/* A thread that sends heartbeats while the main thread cannot. It loads the SDK only when that first happens. */
import { parentPort, workerData } from 'node:worker_threads';
import type { Connection } from '@temporalio/client';
import type { StandInData, StandInMessage } from './pulse.js';

const SILENT_MS = 1000;
const BEAT_MS = 1500;

const { target, lastTick } = workerData as StandInData;
const tokens = new Map<number, Uint8Array>();
let connection: Connection | undefined;

parentPort!.on('message', ([id, token]: StandInMessage) => (token ? tokens.set(id, token) : tokens.delete(id)));

async function check(): Promise<void> {
  const isSilent = tokens.size > 0 && Date.now() - Number(Atomics.load(lastTick, 0)) > SILENT_MS;
  if (isSilent && target.address !== '') {
    const { address, tls, apiKey, metadata, namespace } = target;
    connection ??= (await import('@temporalio/client')).Connection.lazy({ address, tls, apiKey, metadata });
    for (const taskToken of tokens.values()) {
      // The main thread learns what became of the activity with its own next heartbeat.
      connection.workflowService.recordActivityTaskHeartbeat({ namespace, taskToken }).catch(() => undefined);
    }
  }
  setTimeout(check, isSilent ? BEAT_MS : SILENT_MS / 2);
}

await check();
