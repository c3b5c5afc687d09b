import fc from 'fast-check';
import { expect, test } from 'vitest';
import { packPayload, unpackPayload } from '../../../src/platform/storage/payload-blob.js';

const bytes = fc.uint8Array().map((array) => Buffer.from(array));
const payloads = fc.record({ metadata: fc.dictionary(fc.string(), bytes), data: bytes });

test('a payload comes back from its blob', () => {
  const property = fc.property(payloads, (payload) => {
    const { key, blob } = packPayload(payload);
    expect(unpackPayload(key, Buffer.concat(blob))).toEqual(payload);
  });
  fc.assert(property, { seed: 1 });
});

test('a blob that was cut short is never taken for the payload', () => {
  const property = fc.property(payloads, fc.nat(), (payload, cut) => {
    const { key, blob } = packPayload(payload);
    const whole = Buffer.concat(blob);
    expect(unpackPayload(key, whole.subarray(0, cut % whole.length))).toBeUndefined();
  });
  fc.assert(property, { seed: 2 });
});

test('the key depends on data and metadata, but not on the order of the metadata', () => {
  const [a, b] = [Buffer.from('a'), Buffer.from('b')];
  const { key } = packPayload({ metadata: { a, b }, data: a });
  expect(packPayload({ metadata: { b, a }, data: a }).key).toBe(key);
  expect(packPayload({ metadata: { a, b }, data: b }).key).not.toBe(key);
  expect(packPayload({ metadata: { a }, data: a }).key).not.toBe(key);
});
