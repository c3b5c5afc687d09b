import { randomUUID } from 'node:crypto';
import type { Stats } from 'node:fs';
import { link, readdir, readFile, rename, rm, rmdir, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { messageOf } from '../../util/errors.js';
import { isMissingFile, PARTIAL_PREFIX, writeAtomically } from '../write-atomically.js';
import { cannotAccess } from '../../util/store-failure.js';
import { checkKey, checkPrefix } from './blob-key.js';
import type { BlobData, BlobEntry, BlobStore } from './blob-store.js';
import { StorageError } from './errors.js';

const LEFTOVER_AGE_MS = 86_400_000;

const revisionOf = (stats: Stats): string => `${stats.ino}-${stats.mtimeMs}`;

/** A link, unlike a rename, spares a file that is newer still. Not every file system has links. */
async function putBack(aside: string, path: string): Promise<void> {
  await link(aside, path).catch((error: NodeJS.ErrnoException) =>
    error.code === 'EEXIST' ? undefined : rename(aside, path),
  );
}

export class FolderStore implements BlobStore {
  constructor(readonly location: string) {}

  async put(key: string, data: BlobData, options?: { durable?: boolean }): Promise<void> {
    await writeAtomically(this.pathOf(key), data, options).catch((error: unknown) => this.fail('write', key, error));
  }

  async get(key: string): Promise<Buffer | undefined> {
    return this.unlessMissing(key, readFile(this.pathOf(key)));
  }

  async delete(key: string): Promise<void> {
    await rm(this.pathOf(key), { force: true }).catch((error: unknown) => this.fail('delete', key, error));
  }

  async deleteIfUnchanged({ key, revision }: BlobEntry): Promise<boolean> {
    const path = this.pathOf(key);
    const aside = join(dirname(path), PARTIAL_PREFIX + randomUUID());
    try {
      if (revisionOf(await stat(path)) !== revision) return false;
      // A write can still slip in. Once the file is aside, no write reaches it, and a second check is certain.
      await rename(path, aside);
      const unchanged = revisionOf(await stat(aside)) === revision;
      if (!unchanged) await putBack(aside, path);
      await rm(aside, { force: true });
      return unchanged;
    } catch (error) {
      return isMissingFile(error) ? false : this.fail('delete', key, error);
    }
  }

  async *list(prefix: string): AsyncIterable<BlobEntry> {
    const folder = checkPrefix(prefix);
    const entries = await this.unlessMissing(folder, readdir(join(this.location, folder), { withFileTypes: true }));
    const keys = (entries ?? [])
      .filter((entry) => !entry.name.startsWith('.'))
      .map((entry) => folder + entry.name + (entry.isDirectory() ? '/' : ''));
    for (const key of keys.sort()) {
      if (key.endsWith('/')) {
        yield* this.list(key);
        continue;
      }
      const stats = await this.unlessMissing(key, stat(join(this.location, key)));
      if (stats) yield { key, bytes: stats.size, modified: stats.mtime, revision: revisionOf(stats) };
    }
  }

  async tidy(folder = ''): Promise<void> {
    const path = join(this.location, folder);
    for (const entry of (await this.unlessMissing(folder, readdir(path, { withFileTypes: true }))) ?? []) {
      const isLeftover = entry.name.startsWith(PARTIAL_PREFIX);
      if (entry.isDirectory()) await this.tidy(join(folder, entry.name));
      if (!isLeftover) continue;
      const stats = await this.unlessMissing(folder, stat(join(path, entry.name)));
      if (stats && Date.now() - stats.ctimeMs > LEFTOVER_AGE_MS) await rm(join(path, entry.name), { force: true });
    }
    // This fails for a folder that is not empty. A writer that finds its folder gone makes it again.
    if (folder !== '') await rmdir(path).catch(() => {});
  }

  private pathOf(key: string): string {
    return join(this.location, checkKey(key));
  }

  private unlessMissing<T>(key: string, reading: Promise<T>): Promise<T | undefined> {
    return reading.catch((error: unknown) => (isMissingFile(error) ? undefined : this.fail('read', key, error)));
  }

  private fail(verb: string, key: string, cause: unknown): never {
    // Without the partial file's random name, a failure that repeats is warned of once.
    const reason = messageOf(cause).replace(new RegExp(`${PARTIAL_PREFIX}[\\da-f-]+`, 'g'), PARTIAL_PREFIX);
    throw new StorageError(
      `${cannotAccess(verb, key, this.location)}: ${reason}. ` +
        'Check its permissions and free space, or set TENUTO_STORAGE to another place.',
      { cause },
    );
  }
}
