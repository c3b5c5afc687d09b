import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mendText } from '../../src/platform/connection/mend-text.js';
import { fitId } from '../../src/util/fit-id.js';
import { isWellFormed, toWellFormed, truncate } from '../../src/util/well-formed.js';

const texts = fc.string({ unit: fc.constantFrom('a', 'é', '🎉', '\ud83c', '\udf89') });
const payload = (value: unknown) => ({
  metadata: { encoding: Buffer.from('json/plain') },
  data: Buffer.from(JSON.stringify(value)),
});

test('well formed text is what survives UTF-8, and stays so when it is cut', () => {
  const property = fc.property(texts, fc.nat(12), (text, length) => {
    const whole = Buffer.from(text).toString();
    expect([toWellFormed(text), isWellFormed(text)]).toEqual([whole, whole === text]);
    const cut = truncate(whole, length);
    expect([isWellFormed(cut), whole.startsWith(cut)]).toEqual([true, true]);
    expect([0, 1]).toContain(Math.min(length, whole.length) - cut.length);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('a message is mended and bounded, but not its values', () => {
  interface Failure {
    message: string;
    cause?: Failure;
  }
  let failure: Failure = { message: '' };
  for (let depth = 0; depth < 200; depth++) failure = { message: `x${'🎉'.repeat(depth * 100)}`, cause: failure };
  const message = {
    failure,
    input: payload('\ud83c'),
    memo: { '\ud83c': payload('\ud83c') },
    indexedFields: { TenutoTags: payload(['a\ud83c', 'b'.repeat(3000), 'c']) },
  };
  expect(mendText(message)).toBeUndefined();
  expect(message).toMatchObject({
    input: payload('\ud83c'),
    memo: { '\ufffd': payload('\ud83c') },
    indexedFields: { TenutoTags: payload(['a\ufffd', fitId('b'.repeat(3000)), 'c']) },
  });
  expect(failure.message).toHaveLength(31_999);
  expect(JSON.stringify(failure).split('"cause"')).toHaveLength(21);
});
