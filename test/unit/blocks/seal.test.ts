import { expect, test } from 'vitest';
import { deriveKey } from '../../../src/features/blocks/node/keys.js';
import { seal, unseal } from '../../../src/features/blocks/node/seal.js';

const key = deriveKey('a passphrase of some length', 'a test');
const block = seal('secret/a', { value: 'text' }, key);

test('a block opens only unchanged, under its own name and with its own key', () => {
  const changed = Buffer.from(block.sealed, 'base64').map((byte, at, all) => (at === all.length - 3 ? byte ^ 1 : byte));
  expect(unseal('secret/a', block, [key])).toEqual({ value: 'text' });
  expect(() => unseal('secret/a', { ...block, sealed: Buffer.from(changed).toString('base64') }, [key])).toThrow(
    /damaged/,
  );
  expect(() => unseal('secret/b', block, [key])).toThrow(/damaged/);
  expect(() => unseal('secret/a', block, [deriveKey('another passphrase', 'a test')])).toThrow(/TENUTO_BLOCKS_KEY/);
});

test('equal values are not sealed alike, and a short key is refused', () => {
  expect(seal('secret/a', { value: 'text' }, key).sealed).not.toBe(block.sealed);
  expect(() => deriveKey('short', 'a test')).toThrow(/too short/);
});
