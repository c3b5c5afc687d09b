import { expect, test } from 'vitest';
import { digest } from '../../src/util/digest.js';
import { fitId, utf8Bytes } from '../../src/util/fit-id.js';
import { isWellFormed } from '../../src/util/well-formed.js';

test('an id that fits stays as it is', () => {
  for (const id of ['', 'a'.repeat(255), '語'.repeat(85), `${'🎻'.repeat(63)}abc`]) expect(fitId(id)).toBe(id);
});

test('a longer id keeps its start, and ends in a hash of the whole', () => {
  const id = 'a'.repeat(256);
  expect(fitId(id)).toBe(`${'a'.repeat(226)}~${digest(id)}`);
  expect(fitId(`${id}1`)).not.toBe(fitId(`${id}2`));
});

test('every limit is kept in bytes, with no character cut in half', () => {
  const id = 'aé語🎻'.repeat(40);
  expect(utf8Bytes(id)).toBe(Buffer.byteLength(id));
  for (let limit = 29; limit < 400; limit++) {
    const fitted = fitId(id, limit);
    expect(Buffer.byteLength(fitted)).toBeLessThanOrEqual(limit);
    expect(Buffer.byteLength(fitted)).toBeGreaterThan(limit - 4);
    expect(isWellFormed(fitted)).toBe(true);
    expect(fitId(fitted, limit)).toBe(fitted);
  }
  expect(() => fitId(id, 28)).toThrow('under 29 bytes');
});
