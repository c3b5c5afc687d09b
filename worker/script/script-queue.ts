import { createHash } from 'node:crypto';
import { existsSync, realpathSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename } from 'node:path';
import { truncateBytes } from '../../src/util/fit-id.js';
import { processWide } from '../../src/util/process-wide.js';

/** With the rest of a queue's name and its number, that makes 255. */
const MAX_NAME_BYTES = 224;

const script = processWide<{ file?: string }>('scriptFile', () => ({}));

/** For `tenuto run`, whose script is the file that it was given. */
export function setScriptFile(file: string): void {
  script.file = file;
}

export function scriptFile(): string | undefined {
  // Vitest runs every test file from one entry file of its own.
  const testFile = (globalThis as { __vitest_worker__?: { filepath?: string } }).__vitest_worker__?.filepath;
  const file = script.file ?? testFile ?? process.argv[1];
  return file && existsSync(file) ? realpathSync(file) : file;
}

/** A script's first queue, which is the same each time that file runs on this host. */
export function scriptQueue(file: string): string {
  const hash = createHash('sha256').update(`${hostname()}\n${file}`).digest('hex').slice(0, 12);
  return `tenuto-script-${truncateBytes(basename(file).slice(0, 100), MAX_NAME_BYTES)}-${hash}`;
}

/** A queue has one process at a time, so a script has as many as it needs. */
export const numberedQueue = (firstQueue: string, number: number): string =>
  number === 1 ? firstQueue : `${firstQueue}-${number}`;

const SCRIPT_QUEUE = /^(?<first>tenuto-script-(?<script>.*)-[0-9a-f]{12})(-\d+)?$/s;

/** The name of the file whose queue this is, if it is a script's. */
export const scriptOfQueue = (taskQueue: string): string | undefined => SCRIPT_QUEUE.exec(taskQueue)?.groups?.script;

/** The first queue of the script whose queue this is, if it is a script's. */
export const firstQueueOf = (taskQueue: string): string | undefined => SCRIPT_QUEUE.exec(taskQueue)?.groups?.first;
