import { defaultPayloadConverter } from '@temporalio/common';
import { describe, expect, test } from 'vitest';
import { fromBase64, isBase64Of, largeBase64, toBase64 } from '../../src/core/values/base64.js';
import { useLeanConverter } from '../../src/core/values/payload-converter.js';
import { digest } from '../../src/util/digest.js';
import { LongJson, toJsonText } from '../../src/util/long-json.js';

const long = (unit: string): string => unit.repeat(Math.ceil(2 ** 20 / unit.length) + 1);
const PLACEHOLDER = '\0tenuto-long-string\0';
const holder = { payloadConverter: defaultPayloadConverter };
useLeanConverter(holder);
const lean = holder.payloadConverter;

describe('the lean converter gives the payloads, values and keys that the SDK and JSON.stringify do', () => {
  const cases: [string, boolean, unknown][] = [
    ['a long string alone', true, long('x')],
    ['several, among others', true, { a: ['"', long('a'), '\\', 7], b: { c: long('é'), at: new Date(0) } }],
    ['escapes, also at the end', true, [long('line\n"\\'), 'after']],
    ['characters that pieces would split, and halves of them', true, [long('x😀'), `${long('\ud83d')}x`]],
    ['a byte order mark', true, [`\ufeff${long('x')}`]],
    ['a long key', false, { [long('k')]: 'v' }],
    ['text like the placeholder', false, [PLACEHOLDER, `${PLACEHOLDER}0`, long('x')]],
    ['many short strings', false, Array(2000).fill('short é😀')],
  ];
  test.each(cases)('%s', (_, isInPieces, value) => {
    const json = JSON.stringify(value);
    const text = toJsonText(value);
    expect([text instanceof LongJson, text.length, digest(text)]).toEqual([isInPieces, json.length, digest(json)]);
    const payload = lean.toPayload(value);
    expect(payload.metadata).toEqual(defaultPayloadConverter.toPayload(0).metadata);
    expect(Buffer.from(json).equals(payload.data!)).toBe(true);
    expect(JSON.stringify(lean.fromPayload(payload)) === json).toBe(true);
  });

  test('what JSON cannot hold', () => {
    const circle: Record<string, unknown> = {};
    Object.assign(circle, { a: circle, b: circle });
    for (const value of [circle, 1n, () => 1]) expect(() => lean.toPayload(value)).toThrow('Unable to convert');
    for (const value of [undefined, Uint8Array.of(1)]) {
      expect(lean.toPayload(value)).toEqual(defaultPayloadConverter.toPayload(value));
    }
  });
});

test("a converter of the user's stays", () => {
  const own = { payloadConverter: lean };
  useLeanConverter(own);
  expect(own.payloadConverter).toBe(lean);
});

test('large bytes are passed on as the text that they came from only while they are unchanged', ({
  onTestFinished,
}) => {
  largeBase64.sources = new WeakMap();
  onTestFinished(() => {
    largeBase64.sources = undefined;
  });
  const text = Buffer.alloc(2 ** 20 + 1, 'tenuto').toString('base64');
  const bytes = fromBase64(text);
  expect([isBase64Of(bytes, text), toBase64(bytes.subarray(0, 3))]).toEqual([true, 'dGVu']);
  bytes[bytes.length - 1] = 0;
  expect([isBase64Of(bytes, text), toBase64(bytes) === Buffer.from(bytes).toString('base64')]).toEqual([false, true]);
});
