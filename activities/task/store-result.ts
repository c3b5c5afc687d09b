import { setTimeout as delay } from 'node:timers/promises';
import type { Backend } from '../../src/platform/backend.js';
import type { TaskResponse } from '../../src/core/runs/protocol.js';
import { PAYLOAD_THRESHOLD_BYTES, storeAhead } from '../../src/platform/storage/data-converter.js';
import { encodePayload } from '../../src/platform/storage/encoded-store.js';
import type { Heartbeat } from '../liveness/heartbeat.js';

const RETRY_MS = 500;
const PATIENCE_MS = { running: 10 * 60_000, interrupted: 20_000 };

/**
 * The SDK stores a large result after the activity has ended, and drops it if the blob store fails. Stored here, it can
 * wait for the store while the heartbeats go on, and the task does not run again.
 */
export async function storeIfLarge(
  response: TaskResponse,
  backend: Backend,
  heartbeat: Heartbeat,
): Promise<TaskResponse> {
  if (Buffer.byteLength(JSON.stringify(response)) < PAYLOAD_THRESHOLD_BYTES) return response;
  const { payloadConverter, payloadCodecs } = backend.temporal.options.loadedDataConverter;
  const payload = await encodePayload(payloadCodecs, payloadConverter.toPayload(response));
  for (const began = Date.now(); ; await delay(RETRY_MS)) {
    try {
      await storeAhead(backend.blobs, payload);
      return response;
    } catch (error) {
      if (Date.now() - began > PATIENCE_MS[heartbeat.interruption ? 'interrupted' : 'running']) throw error;
      // A heartbeat with a large checkpoint needs the store too.
      heartbeat.checkpoint(undefined);
    }
  }
}
