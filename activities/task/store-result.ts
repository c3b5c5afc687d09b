import pRetry from 'p-retry';
import type { Backend } from '../../src/platform/backend.js';
import type { RunReport, TaskResponse } from '../../src/core/runs/protocol.js';
import { PAYLOAD_THRESHOLD_BYTES, storeAhead } from '../../src/platform/storage/data-converter.js';
import { encodePayload } from '../../src/platform/storage/encoded-store.js';
import { noteConverted } from '../../src/core/values/payload-converter.js';
import { sumOver, toJsonText } from '../../src/util/long-json.js';
import type { Heartbeat } from '../liveness/heartbeat.js';

const RETRY_MS = 500;
const MAX_RETRY_MS = { running: 10 * 60_000, interrupted: 20_000 };

/** The sizes of an activity's results as JSON. Each result is stringified once. */
export class ResultSizes {
  private readonly known = new Map<RunReport, { characters: number; bytes: number }>();

  of(report: RunReport): { characters: number; bytes: number } {
    let size = this.known.get(report);
    if (!size) {
      const text = toJsonText(report.data) ?? '';
      size = { characters: text.length, bytes: sumOver(text, Buffer.byteLength) };
      this.known.set(report, size);
    }
    return size;
  }

  responseBytes(response: TaskResponse): number {
    let dataBytes = 0;
    const reports = response.reports.map((report) => {
      if (report?.data === undefined) return report;
      // The 0 in the result's place takes one byte.
      dataBytes += this.of(report).bytes - 1;
      return { ...report, data: 0 };
    });
    return dataBytes + Buffer.byteLength(JSON.stringify({ ...response, reports }));
  }
}

/**
 * The SDK stores a large result after the activity has ended, and drops it if the blob store fails. Stored here, it can
 * wait for the store while the heartbeats go on, and the task does not run again.
 */
export async function storeIfLarge(
  response: TaskResponse,
  backend: Backend,
  { heartbeat, sizes }: { heartbeat: Heartbeat; sizes: ResultSizes },
): Promise<void> {
  if (sizes.responseBytes(response) < PAYLOAD_THRESHOLD_BYTES) return;
  const { payloadConverter, payloadCodecs } = backend.temporal.options.loadedDataConverter;
  const plain = payloadConverter.toPayload(response);
  const payload = await encodePayload(payloadCodecs, plain);
  const began = Date.now();
  await pRetry(() => storeAhead(backend.blobs, payload), {
    retries: Infinity,
    factor: 1,
    minTimeout: RETRY_MS,
    // A heartbeat with a large checkpoint would need the store too.
    onFailedAttempt: () => heartbeat.checkpoint(undefined),
    shouldRetry: () => Date.now() - began <= MAX_RETRY_MS[heartbeat.interruption ? 'interrupted' : 'running'],
  });
  // A codec may have changed what it was given.
  if (payloadCodecs.length === 0) noteConverted(response, plain);
}
