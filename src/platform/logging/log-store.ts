/* A run's log is a folder of segments, each a line of header and then pino's lines. */
import { createHash, randomBytes } from 'node:crypto';
import type { BlobStore } from '../storage/blob-store.js';
import { processWide } from '../../util/process-wide.js';
import { BufferedWriter } from '../storage/buffered-writer.js';

export const LOGS = 'logs/';
export const WRITE_AFTER_MS = 500;
const MAX_HELD_LENGTH = 1024 * 1024;

export const logKeyOf = (flowRunId: string): string => createHash('sha256').update(flowRunId).digest('hex');

const store = processWide<{ blobs?: BlobStore; writer?: BufferedWriter<string[]> }>('logWriter', () => ({}));

function createWriter(blobs: BlobStore): BufferedWriter<string[]> {
  const writerId = randomBytes(6).toString('hex');
  let segments = 0;
  return new BufferedWriter<string[]>(blobs, {
    noun: 'log lines',
    maxSize: MAX_HELD_LENGTH,
    delayMs: () => WRITE_AFTER_MS,
    createContent: () => [],
    toBlob(lines, flowRunId) {
      const name = `${Date.now()}-${writerId}-${String(segments).padStart(9, '0')}.jsonl`;
      segments++;
      const header = JSON.stringify({ version: 1, flowRunId });
      return { key: `${LOGS}${logKeyOf(flowRunId)}/${name}`, data: `${header}\n${lines.join('')}` };
    },
  });
}

/** From now on, this process keeps its runs' log lines in `blobs`. */
export function storeLogsIn(blobs: BlobStore): void {
  if (store.blobs === blobs) return;
  void store.writer?.flush();
  store.blobs = blobs;
  store.writer = createWriter(blobs);
}

export const isStoringLogs = (): boolean => store.writer !== undefined;

export function storeLogLine(flowRunId: string, line: string, isLast = false): void {
  store.writer?.add((lines) => lines.push(line), { group: flowRunId, size: line.length });
  // A script may exit, and a reader may look, as soon as the run has ended.
  if (isLast) store.writer?.writeNow(flowRunId);
}
