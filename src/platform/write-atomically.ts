import { randomUUID } from 'node:crypto';
import { mkdir, open, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import pRetry from 'p-retry';

export const isMissingFile = (error: unknown): boolean => (error as NodeJS.ErrnoException).code === 'ENOENT';

/** Names a file that is still being written, or that a killed writer left. */
export const PARTIAL_PREFIX = '.partial-';

const WRITE_ATTEMPTS = 5;

type FileData = Uint8Array | string | readonly Uint8Array[];

/** Readers see the old file or the new one, never a part. With `durable`, the file also outlasts a power cut. */
export async function writeAtomically(path: string, data: FileData, { durable = false } = {}): Promise<void> {
  const folder = dirname(path);
  const partial = join(folder, PARTIAL_PREFIX + randomUUID());
  try {
    await writeInFolder(partial, data, durable);
    await rename(partial, path);
  } catch (error) {
    await rm(partial, { force: true }).catch(() => {});
    throw error;
  }
  if (durable && process.platform !== 'win32') await syncFolder(folder);
}

/** Makes the folder only when it is missing, and again if it is removed as empty before the file is in it. */
async function writeInFolder(path: string, data: FileData, flush: boolean): Promise<void> {
  async function write(attempt: number): Promise<void> {
    if (attempt > 1) await mkdir(dirname(path), { recursive: true });
    await writeFile(path, data, { flush });
  }
  await pRetry(write, { retries: WRITE_ATTEMPTS - 1, minTimeout: 0, shouldRetry: ({ error }) => isMissingFile(error) });
}

async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder, 'r');
  // Some network file systems cannot sync a folder, and the file itself is on disk already.
  await handle.sync().catch(() => {});
  await handle.close();
}
