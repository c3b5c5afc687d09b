import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ExternalStorage, type PayloadCodec, type StorageDriver } from '@temporalio/common';
import { afterAll, describe, expect, test } from 'vitest';
import { withCodecs } from '../../../src/platform/storage/encoded-store.js';
import { FolderStore } from '../../../src/platform/storage/folder-store.js';
import { withBlobStorage } from '../../../src/platform/storage/shared-storage.js';
import { payloadCodecs } from '../../fixtures/plugin/codec.js';

const folder = mkdtempSync(join(tmpdir(), 'tenuto-test-'));
const raw = new FolderStore(folder);
afterAll(() => rmSync(folder, { recursive: true }));

describe('a store seen through codecs', () => {
  const reverse: PayloadCodec['encode'] = async (payloads) =>
    payloads.map(({ metadata, data }) => ({ metadata, data: Buffer.from(data!).reverse() }));
  const encoded = withCodecs(raw, [...payloadCodecs, { encode: reverse, decode: reverse }]);

  test('encodes what it writes, and undoes the codecs in reverse order', async () => {
    await encoded.put('cache/new', 'a secret');
    expect(String(await raw.get('cache/new'))).not.toMatch(/a secret|terces a/);
    expect(String(await encoded.get('cache/new'))).toBe('a secret');
    await expect(withCodecs(raw, []).get('cache/new')).rejects.toThrow(/codec that this process lacks/);
  });

  test('reads blobs from before the codec, and does not encode a payload twice', async () => {
    await raw.put('cache/old', 'plain');
    await encoded.put('payloads/one', 'sealed');
    expect([await encoded.get('cache/old'), await raw.get('payloads/one')].map(String)).toEqual(['plain', 'sealed']);
  });
});

describe("beside the user's own external storage", () => {
  const driver = { name: 'theirs', type: 'theirs' } as StorageDriver;

  function placeOf(threshold: number | undefined, type: string, kibibytes: number): string {
    const theirs = threshold && new ExternalStorage({ drivers: [driver], payloadSizeThreshold: threshold * 1024 });
    const given = { externalStorage: theirs || undefined };
    const storage = withBlobStorage(given, raw, (target) => target?.type === 'flow').externalStorage!;
    const data = new Uint8Array(kibibytes * 1024);
    if (data.length < storage.payloadSizeThreshold) return 'history';
    return storage.driverSelector({ target: { kind: 'workflow', namespace: 'n', type } }, { data })?.name ?? 'history';
  }

  test.each([
    [undefined, 'flow', 100, 'tenuto'],
    [undefined, 'own', 1000, 'history'],
    [256, 'flow', 100, 'tenuto'],
    [256, 'flow', 300, 'tenuto'],
    [256, 'own', 100, 'history'],
    [256, 'own', 300, 'theirs'],
    [1, 'flow', 10, 'history'],
    [1, 'flow', 100, 'tenuto'],
    [1, 'own', 10, 'theirs'],
  ])('with a threshold of %s KiB, a payload of "%s" of %s KiB goes to: %s', (threshold, type, size, place) => {
    expect(placeOf(threshold, type, size)).toBe(place);
  });
});
