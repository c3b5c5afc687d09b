import type { Json } from '../../util/json.js';
import type { LogLevel } from '../../core/run-logger.js';
import type { BlobStore } from '../storage/blob-store.js';
import { inParallel } from '../../util/in-parallel.js';
import { flushWrites } from '../storage/buffered-writer.js';
import { logKeyOf, LOGS } from './log-store.js';

/** A line as pino wrote it, with the fields that it was given. */
export interface LogLine {
  /** When it was logged, in ISO 8601. */
  time: string;
  /** The level's name, such as `info`. */
  level: LogLevel;
  /** The message, with its format arguments filled in. */
  msg?: string;
  /** The flow run whose log holds the line. */
  flowRunId: string;
  /** That run's name. */
  flowRunName?: string;
  /** Present on the lines of a task run. */
  taskRunId?: string;
  /** Present on the lines of a task run. */
  taskRunName?: string;
  [field: string]: Json | undefined;
}

const SEGMENTS_AT_ONCE = 16;

export class LogReader {
  private readonly seen = new Set<string>();

  constructor(
    private readonly blobs: BlobStore,
    private readonly flowRunId: string,
  ) {}

  /** The lines stored since the last call, oldest first. */
  async readNew(): Promise<LogLine[]> {
    await flushWrites();
    const keys: string[] = [];
    for await (const { key } of this.blobs.list(`${LOGS}${logKeyOf(this.flowRunId)}/`)) {
      if (!this.seen.has(key)) keys.push(key);
      this.seen.add(key);
    }
    const segments: LogLine[][] = [];
    await inParallel(keys.entries(), SEGMENTS_AT_ONCE, async ([index, key]) => {
      segments[index] = parseSegment(await this.blobs.get(key));
    });
    return segments.flat().sort((a, b) => (a.time < b.time ? -1 : a.time > b.time ? 1 : 0));
  }
}

/** A power cut can leave a segment cut short. Its whole lines still count. */
function parseSegment(blob: Buffer | undefined): LogLine[] {
  return (blob?.toString().split('\n').slice(1) ?? []).flatMap((line) => {
    try {
      return JSON.parse(line) as LogLine;
    } catch {
      return [];
    }
  });
}
