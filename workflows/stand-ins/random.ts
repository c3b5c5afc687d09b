/* Random bytes that a replay repeats: the ChaCha20 key stream of a key that was drawn in Node and recorded. */
import { chacha20 } from '@noble/ciphers/chacha.js';
import { host, refusingOthers } from './host.js';

const BLOCK_BYTES = 64;
const POOL_BLOCKS = 4;
const MOST_RANDOM_VALUES = 65_536;

let pool: Uint8Array = new Uint8Array(0);
let block = 0;

export function fillRandom(bytes: Uint8Array): void {
  const { key, nonce } = host().randomSeed();
  for (let filled = 0; filled < bytes.length;) {
    if (pool.length === 0) {
      pool = chacha20(key, nonce, new Uint8Array(POOL_BLOCKS * BLOCK_BYTES), undefined, block);
      block += POOL_BLOCKS;
    }
    const taken = pool.subarray(0, bytes.length - filled);
    bytes.set(taken, filled);
    filled += taken.length;
    pool = pool.subarray(taken.length);
  }
}

export function getRandomValues<T extends ArrayBufferView>(array: T): T {
  if (!ArrayBuffer.isView(array) || !/Int|Uint/.test(Object.prototype.toString.call(array))) {
    throw new TypeError('getRandomValues() takes a typed array of integers, such as a Uint8Array.');
  }
  if (array.byteLength > MOST_RANDOM_VALUES) throw new RangeError('getRandomValues() fills at most 65,536 bytes.');
  fillRandom(new Uint8Array(array.buffer, array.byteOffset, array.byteLength));
  return array;
}

export function randomUUID(): string {
  const bytes = getRandomValues(new Uint8Array(16));
  bytes[6] = (bytes[6]! & 0x0f) | 0x40;
  bytes[8] = (bytes[8]! & 0x3f) | 0x80;
  const hex = Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
  return hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

export const webcrypto = refusingOthers('crypto', { getRandomValues, randomUUID });
