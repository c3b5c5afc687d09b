import { afterEach, expect, test } from 'vitest';
import { registerClass } from '../../../src/core/values/classes.js';
import { encodeValue } from '../../../src/core/values/encode.js';
import { valueFormat } from '../../../src/core/values/format.js';

class Twins {
  constructor(
    readonly left: object,
    readonly right: object,
  ) {}

  swap(): Twins {
    return new Twins(this.right, this.left);
  }
}
registerClass(Twins);

afterEach(() => {
  valueFormat.isOfFirstRelease = false;
});

test('beside workers of 0.1.0, a value has no kind and no numbered object that they do not know', () => {
  const shared = {};
  const result = [/a/.exec('a'), new Twins(shared, shared), new (class OwnError extends Error {})('No')];
  const encode = () => encodeValue(result, { task: 'any', isResult: true });
  const keyBefore = encodeValue(result[0], { sortKeys: true });
  expect(encode()).toMatchObject([{ $tenuto: 'Array' }, { source: {} }, { source: {} }]);

  valueFormat.isOfFirstRelease = true;
  expect(encode()).toEqual([
    ['a'],
    { $tenuto: 'instance', class: 'Twins', value: { left: {}, right: { $tenuto: 'ref', value: 3 } } },
    { $tenuto: 'Error', base: 'Error', name: 'Error', message: 'No', stack: expect.any(String), value: {} },
  ]);
  expect(encodeValue(result[0], { sortKeys: true })).toEqual(keyBefore);
});
