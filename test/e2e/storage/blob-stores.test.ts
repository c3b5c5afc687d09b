import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import type { BlobEntry, BlobStore } from '../../../src/platform/storage/blob-store.js';
import { StorageError } from '../../../src/platform/storage/errors.js';
import { blobStoreLocation, openBlobStore } from '../../../src/platform/storage/open-blob-store.js';
import { findCause } from '../../../src/util/find-cause.js';
import { openBackend } from '../../../worker/backend.js';
import { afterFile, tempDir, uniqueName } from '../../support/index.js';
import { useLocalS3 } from '../../support/s3.js';

await useLocalS3('blobs');

async function listed(store: BlobStore, prefix: string): Promise<BlobEntry[]> {
  const entries = [];
  for await (const entry of store.list(prefix)) entries.push(entry);
  return entries;
}

describe.concurrent.each([
  ['a folder', () => tempDir()],
  ['S3', () => `s3://blobs/${uniqueName('team')}`],
])('%s', (_, newRoot) => {
  const newStore = (): BlobStore => openBlobStore(blobStoreLocation('default', { TENUTO_STORAGE: newRoot() }));

  test('gives back what was put, and nothing once it is deleted', async () => {
    const store = newStore();
    await store.put('a/bytes', Uint8Array.of(0, 255, 10), { durable: true });
    await store.put('a/empty', '');
    expect(await store.get('a/bytes')).toEqual(Buffer.of(0, 255, 10));
    expect(await store.get('a/empty')).toEqual(Buffer.of());
    await store.delete('a/bytes');
    await store.delete('a/bytes');
    expect(await store.get('a/bytes')).toBeUndefined();
  });

  test('lists one folder, in key order', async () => {
    const store = newStore();
    const keys = ['a/b-c', 'a/b.txt', 'a/b/c', 'a/b0', 'a/x%2Fy+z'];
    await Promise.all([...keys, 'ab/c'].map((key) => store.put(key, 'é')));
    expect((await listed(store, 'a/')).map(({ key, bytes }) => [key, bytes])).toEqual(keys.map((key) => [key, 2]));
    expect(await listed(store, 'none/')).toEqual([]);
  });

  test('spares a blob that was written after it was listed', async () => {
    const store = newStore();
    await Promise.all([store.put('a/again', 'old'), store.put('a/once', 'old')]);
    const entries = await listed(store, 'a/');
    await store.put('a/again', 'new');
    expect(await Promise.all(entries.map((entry) => store.deleteIfUnchanged(entry)))).toEqual([false, true]);
    expect(await store.deleteIfUnchanged(entries[1]!)).toBe(false);
    expect((await listed(store, 'a/')).map(({ key }) => key)).toEqual(['a/again']);
  });

  test.for(['../out', '/etc/x', 'a//b', 'a/..', 'a\\b', ''])('refuses the key %j', async (key) => {
    await expect(newStore().put(key, 'x')).rejects.toThrow('is not a blob key');
  });

  test('carries a large value by reference, and a process without the store says which to share', async () => {
    const root = newRoot();
    const backend = await openBackend({ ...process.env, TENUTO_STORAGE: root });
    const stranger = await openBackend({ ...process.env, TENUTO_STORAGE: newRoot() });
    afterFile(() => Promise.all([backend.close(), stranger.close()]));
    const [workflowId, large] = [uniqueName('large'), 'x'.repeat(3_000_000)];
    const handle = await backend.temporal.workflow.start('unserved', {
      workflowId,
      taskQueue: workflowId,
      args: [large, large, 'small'],
      memo: { large },
    });
    await handle.terminate();

    expect(Number((await handle.describe()).historySize)).toBeLessThan(5_000);
    expect(await listed(backend.blobs, 'payloads/')).toHaveLength(1);
    expect((await backend.temporal.workflow.getHandle(workflowId).describe()).memo).toEqual({ large });
    const failure = await stranger.temporal.workflow
      .getHandle(workflowId)
      .describe()
      .catch((error: Error) => findCause(error, StorageError));
    expect(String(failure)).toContain(`is in the blob store ${root}/default`);
    expect(String(failure)).toContain('set TENUTO_STORAGE to the same');
  });
});

test('a reader of a folder never sees half a write, and writers leave nothing behind', async () => {
  const folder = tempDir();
  const store = openBlobStore(folder);
  const versions = ['a', 'b', 'c'].map((letter) => letter.repeat(2_000_000));
  await store.put('blob', versions[0]!);
  const writes = Array.from({ length: 12 }, (_, index) => store.put('blob', versions[index % 3]!));
  for (let read = 0; read < 12; read++) expect(versions.includes(String(await store.get('blob')))).toBe(true);
  await Promise.all(writes);
  expect(readdirSync(folder)).toEqual(['blob']);
});

test('a write that races the deletion of its older self survives', async () => {
  const store = openBlobStore(tempDir());
  for (let round = 0; round < 200; round++) {
    await store.put('a/blob', 'old');
    const [entry] = await listed(store, 'a/');
    const later = async (): Promise<boolean> => {
      for (let step = 0; step < round % 5; step++) await store.get('none');
      return store.deleteIfUnchanged(entry!);
    };
    await Promise.all([store.put('a/blob', 'new'), later()]);
    expect(String(await store.get('a/blob'))).toBe('new');
  }
});

test('a store that cannot be used is named, and is not taken for an empty one', async () => {
  await expect(openBlobStore('s3://no-such-bucket/x').get('a')).rejects.toThrow(
    /s3:\/\/no-such-bucket\/x.*bucket exists/,
  );
  const file = join(tempDir(), 'file');
  writeFileSync(file, '');
  await expect(openBlobStore(file).put('a', 'x')).rejects.toThrow(`Cannot write a in the blob store ${file}`);
});

test.each([
  ['gs://bucket', 'starts with gs://'],
  ['s3://', 'names no bucket'],
  ['s3://key:hunter2@bucket', /^TENUTO_STORAGE is no s3:\/\/BUCKET\/PREFIX. Credentials go in the AWS_\* variables.$/],
])('TENUTO_STORAGE=%s is refused', (TENUTO_STORAGE, message) => {
  expect(() => openBlobStore(blobStoreLocation('default', { TENUTO_STORAGE }))).toThrow(message);
});
