/* Node only. A run's log is a folder of segments, each a line of header and then pino's lines. */
import { createHash, randomBytes } from 'node:crypto';
import { messageOf } from '../../util/errors.js';
import type { BlobStore } from '../storage/blob-store.js';
import { processWide } from '../../util/process-wide.js';
import { warnOnce } from '../warn-once.js';

export const LOGS = 'logs/';
export const WRITE_AFTER_MS = 500;
const MAX_HELD_LENGTH = 1024 * 1024;

export const logKeyOf = (flowRunId: string): string => createHash('sha256').update(flowRunId).digest('hex');

class LogStore {
  blobs: BlobStore | undefined;
  private readonly held = new Map<string, string[]>();
  private heldLength = 0;
  private timer: NodeJS.Timeout | undefined;
  private readonly writing = new Set<Promise<void>>();
  private readonly writer = randomBytes(6).toString('hex');
  private segments = 0;
  private isFailing = false;

  add(flowRunId: string, line: string, isLast: boolean): void {
    const lines = this.held.get(flowRunId) ?? [];
    this.held.set(flowRunId, lines);
    lines.push(line);
    // A script may exit, and a reader may look, as soon as the run has ended.
    if (isLast) this.release(flowRunId);
    else if ((this.heldLength += line.length) > MAX_HELD_LENGTH) void this.flush();
    else this.timer ??= setTimeout(() => void this.flush(), WRITE_AFTER_MS).unref();
  }

  async flush(): Promise<void> {
    clearTimeout(this.timer);
    [this.heldLength, this.timer] = [0, undefined];
    for (const flowRunId of this.held.keys()) this.release(flowRunId);
    await Promise.all(this.writing);
  }

  private release(flowRunId: string): void {
    const written: Promise<void> = this.write(flowRunId, this.held.get(flowRunId)!).finally(() =>
      this.writing.delete(written),
    );
    this.writing.add(written);
    this.held.delete(flowRunId);
  }

  private async write(flowRunId: string, lines: string[]): Promise<void> {
    const name = `${Date.now()}-${this.writer}-${String(this.segments++).padStart(9, '0')}.jsonl`;
    const text = `${JSON.stringify({ version: 1, flowRunId })}\n${lines.join('')}`;
    try {
      await this.blobs!.put(`${LOGS}${logKeyOf(flowRunId)}/${name}`, text);
      this.isFailing = false;
    } catch (error) {
      // A run does not fail for its log.
      if (!this.isFailing) warnOnce(`Log lines are not being stored. ${messageOf(error)}`);
      this.isFailing = true;
    }
  }
}

const store = processWide('logStore', () => new LogStore());

/** From now on, this process keeps its runs' log lines in `blobs`. */
export function storeLogsIn(blobs: BlobStore): void {
  if (store.blobs) void store.flush();
  else process.on('beforeExit', () => void store.flush());
  store.blobs = blobs;
}

export const isStoringLogs = (): boolean => store.blobs !== undefined;

export const storeLogLine = (flowRunId: string, line: string, isLast = false): void =>
  store.add(flowRunId, line, isLast);

/** Writes out the lines that this process holds. Call it before `process.exit`. */
export const flushLogs = (): Promise<void> => store.flush();
