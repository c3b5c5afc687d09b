import { randomUUID } from 'node:crypto';
import { mkdir, open, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';

export const isMissingFile = (error: unknown): boolean => (error as NodeJS.ErrnoException).code === 'ENOENT';

/** Names a file that is still being written, or that a killed writer left. */
export const PARTIAL_PREFIX = '.partial-';

/** Readers see the old file or the new one, never a part. With `durable`, the file also outlasts a power cut. */
export async function writeAtomically(
  path: string,
  data: Uint8Array | string,
  { durable = false } = {},
): Promise<void> {
  const folder = dirname(path);
  const partial = join(folder, PARTIAL_PREFIX + randomUUID());
  try {
    await writeFile(partial, data, { flush: durable }).catch(async (error: unknown) => {
      if (!isMissingFile(error)) throw error;
      await mkdir(folder, { recursive: true });
      await writeFile(partial, data, { flush: durable });
    });
    await rename(partial, path);
  } catch (error) {
    await rm(partial, { force: true }).catch(() => {});
    throw error;
  }
  if (durable && process.platform !== 'win32') await syncFolder(folder);
}

async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder, 'r');
  // Some network file systems cannot sync a folder, and the file itself is on disk already.
  await handle.sync().catch(() => {});
  await handle.close();
}
