import { expect, test } from 'vitest';
import { projectWith, recordedRun } from './recorded-run.js';

const TOP =
  'const item = { id: 1, tags: ["a"], at: new Date(5) }; const copy = { ...item, tags: ["a"], at: new Date(5) };';

/** Runs each expression in a run of its own, and gives its value and how many warnings it got. */
async function outcomes(expressions: string[], top = '') {
  const cases = expressions.map((expression) => `async () => ${expression}`).join(',\n');
  const { run, warnings } = await recordedRun(
    projectWith(TOP + top, `return await [${cases}][globalThis['which' + '']]();`),
  );
  const found = [];
  for (const which of expressions.keys()) found.push([await run('first', { which }), warnings.splice(0).length]);
  return found;
}

test('a test of identity that misses a copy gives its own result, and one warning', async () => {
  const missed = {
    'item === (await copy)': false,
    '[item, item].filter((each) => (each) /* === */ !== copy).length': 2,
    'new Set([item]).has(copy)': false,
    'new Set([item]).delete(copy)': false,
    'new Map([[item, 1]]).get(copy)': null,
    '[[1, item].includes(copy), [item].includes(copy)]': [false, false],
    '[item].indexOf(copy)': -1,
    'item.at === copy.at': false,
    'new RangeError("gone") === new RangeError("gone")': false,
    '[Object.is(item, copy), Object.is(NaN, NaN)]': [false, true],
    '{ switch (copy) { case item.tags: return 1; case item: return 2; default: return 3; } }': 3,
  };
  expect(await outcomes(Object.keys(missed))).toEqual(Object.values(missed).map((value) => [value, 1]));
});

test('any other gives its own result, and none', async () => {
  const others = {
    '[item === item, item === other, item.id === copy.id, a === b, item !== other === (a !== b)]': [
      true,
      false,
      true,
      false,
      true,
    ],
    '[new Set([item, copy]).has(copy), new Set([item]).has(other), [copy].indexOf(copy)]': [true, false, 0],
    'new Map([[item, undefined], [copy, 1]]).get(item)': null,
    '["abc".includes(item.tags[0]), new Own([item]).has(copy), { get: (x) => x.id }.get(item)]': [true, 'own', 1],
    '{ switch (a, item) { case other: return 1; case item: return 2; case copy: return 3; } }': 2,
    '[lazy() === lazy(), reads]': [false, 0],
  };
  const top = `const other = { ...item, id: 2 }; const [a, b] = [{}, {}]; let reads = 0;
    class Own extends Set { has() { return 'own'; } }
    const lazy = () => ({ get n() { return ++reads; }, at: Math.random() });`;
  expect(await outcomes(Object.keys(others), top)).toEqual(Object.values(others).map((value) => [value, 0]));
});
