import { readdir, readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../errors.js';
import { isMissingFile, writeAtomically } from '../util/write-atomically.js';
import { checkKey, checkPrefix } from './blob-key.js';
import type { BlobEntry, BlobStore } from './blob-store.js';
import { StorageError } from './errors.js';

export class FolderStore implements BlobStore {
  constructor(readonly location: string) {}

  async put(key: string, data: Uint8Array | string, options?: { durable?: boolean }): Promise<void> {
    await writeAtomically(this.pathOf(key), data, options).catch((error: unknown) => this.fail('write', key, error));
  }

  async get(key: string): Promise<Buffer | undefined> {
    return this.unlessMissing(key, readFile(this.pathOf(key)));
  }

  async delete(key: string): Promise<void> {
    await rm(this.pathOf(key), { force: true }).catch((error: unknown) => this.fail('delete', key, error));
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
      if (stats) yield { key, bytes: stats.size, modified: stats.mtime };
    }
  }

  private pathOf(key: string): string {
    return join(this.location, checkKey(key));
  }

  private unlessMissing<T>(key: string, reading: Promise<T>): Promise<T | undefined> {
    return reading.catch((error: unknown) => (isMissingFile(error) ? undefined : this.fail('read', key, error)));
  }

  private fail(verb: string, key: string, cause: unknown): never {
    throw new StorageError(
      `Cannot ${verb} ${key} in the blob store ${this.location}: ${messageOf(cause)}. ` +
        'Check its permissions and free space, or set TENUTO_STORAGE to another place.',
      { cause },
    );
  }
}
