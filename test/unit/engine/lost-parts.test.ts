import { expect, test } from 'vitest';
import { findLostPart } from '../../../activities/task/lost-parts.js';

const used = /a/g;
used.test('a');

test.each([
  [{ rows: [{ [Symbol.for('meta')]: 1 }] }, 'result.rows[0] has the key Symbol(meta)'],
  [[Object.defineProperty({}, 'hidden', { value: 1 })], 'result[0] has the field "hidden"'],
  [
    {
      get full() {
        return 1;
      },
    },
    'result has the getter "full"',
  ],
  [{ slots: Array(3) }, 'result.slots has holes'],
  [used, 'result has a lastIndex'],
])('a part that does not travel is named: %#', (result, text) => {
  expect(findLostPart(result)).toContain(text);
});

test('plain data has none, however large or circular', () => {
  const loop = { at: new Date(), text: /a/g, list: [undefined, null, new Map()] };
  const marked = Object.defineProperty({}, Symbol('mark'), { value: 1 });
  expect(findLostPart([Object.assign(loop, { loop }), marked, Array(1000).fill({ a: 1 })])).toBeUndefined();
});
