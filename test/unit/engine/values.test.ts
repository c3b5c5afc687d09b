import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { TimeoutError } from '../../../src/core/states/errors.js';
import { fromBase64, toBase64 } from '../../../src/core/values/base64.js';
import { registerClass } from '../../../src/core/values/classes.js';
import { decodeValue } from '../../../src/core/values/decode.js';
import { digest } from '../../../src/core/values/digest.js';
import { encodeValue } from '../../../src/core/values/encode.js';
import { readableJson } from '../../../src/core/values/readable-json.js';

const travel = (value) => decodeValue(JSON.parse(JSON.stringify(encodeValue(value))));
const seeded = { seed: 1, numRuns: 500 };

describe('a value', () => {
  test('of any kind comes back equal', () => {
    const kinds = {
      withBigInt: true,
      withDate: true,
      withMap: true,
      withSet: true,
      withTypedArray: true,
      withNullPrototype: true,
    };
    const key = fc.oneof(fc.string(), fc.constantFrom('$tenuto', '__proto__', 'value'));
    fc.assert(
      fc.property(fc.anything({ ...kinds, key }), (value) => void expect(travel(value)).toEqual(value)),
      seeded,
    );
  });

  test('that is plain JSON stands for itself', () => {
    const check = (text: string) => {
      const value = JSON.parse(text);
      expect(JSON.stringify(encodeValue(value))).toBe(JSON.stringify(value));
    };
    fc.assert(fc.property(fc.json(), check), seeded);
  });

  test('keeps its cycles and repeated references', () => {
    const date = new Date(1);
    const value = { map: new Map(), dates: [date, date], error: new Error('e') };
    value.map.set(value, value.dates);
    value.error.cause = value;
    const back = travel(value);
    expect([back.map.get(back) === back.dates, back.dates[0] === back.dates[1], back.error.cause === back]).toEqual([
      true,
      true,
      true,
    ]);
  });

  test('with the key __proto__ pollutes nothing', () => {
    const back = travel(JSON.parse('{"__proto__": {"polluted": 1}}'));
    expect([back.polluted, Object.keys(back)]).toEqual([undefined, ['__proto__']]);
  });

  test('that is an error travels even when a field of it cannot', () => {
    const shared = {};
    const error = Object.assign(new AggregateError([new TimeoutError('late')], 'all'), {
      socket: new WeakMap(),
      code: 5,
    });
    const [back, a, b] = travel([error, shared, shared]);
    expect(back).toBeInstanceOf(AggregateError);
    expect(back).toMatchObject({ socket: '[an instance of WeakMap]', code: 5, stack: error.stack });
    expect(back.errors[0]).toBeInstanceOf(TimeoutError);
    expect(a).toBe(b);
  });

  test('of a class with private fields travels by its own encode and decode', () => {
    class Secret {
      #when: Date;
      constructor(when: Date) {
        this.#when = when;
      }
      get when() {
        return this.#when;
      }
    }
    registerClass(Secret, { encode: (secret) => secret.when, decode: (when) => new Secret(when) });
    expect(travel(new Secret(new Date(3))).when).toEqual(new Date(3));
  });

  test('of a class that this side does not know passes through unchanged', () => {
    for (const kind of ['instance', 'custom']) {
      const encoded = { $tenuto: kind, value: { a: 1 }, class: 'Elsewhere' };
      expect(encodeValue(decodeValue(encoded))).toEqual(encoded);
    }
  });

  test.each([
    [{ a: [Symbol()] }, 'value.a[0] is a symbol'],
    [
      { 'a b': new (class Pool {})() },
      'value["a b"] is an instance of Pool. Pass plain data, or call registerClass(Pool)',
    ],
    [new (class Registry extends Map {})(), 'an instance of Registry'],
    [new (class Stack extends Array {})(), 'an instance of Stack'],
    [new Map([['k', Promise.resolve()]]), 'value.k is a promise'],
    [Array.from({ length: 600 }).reduce((inner) => [inner], []), 'nested over 500 levels deep'],
  ])('that cannot travel is refused: %#', (value, message) => expect(() => encodeValue(value)).toThrow(message));

  test('is shown as ordinary JSON', () => {
    const cycle = { map: new Map([['a', NaN]]), pairs: new Map([[1, 2n]]), bytes: Buffer.from('hi') };
    expect(readableJson(Object.assign(cycle, { cycle }))).toEqual({
      map: { a: 'NaN' },
      pairs: [[1, '2']],
      bytes: 'aGk=',
      cycle: '[Circular]',
    });
  });
});

test("base64 agrees with Node's", () => {
  const check = (bytes: Uint8Array) => {
    expect(toBase64(bytes)).toBe(Buffer.from(bytes).toString('base64'));
    expect(fromBase64(toBase64(bytes))).toEqual(bytes);
  };
  fc.assert(fc.property(fc.uint8Array(), check), seeded);
});

test('similar inputs have different digests', () => {
  const digests = Array.from({ length: 200_000 }, (_, n) => digest(`["a long and common prefix",${n}]`));
  expect(new Set(digests).size).toBe(digests.length);
});
