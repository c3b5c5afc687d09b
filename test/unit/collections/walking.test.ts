import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import * as collections from '../../../entries/collections.js';
import { quote, unmapped } from '../../../src/core/futures/annotations.js';

const { NestingError, transformCollection, visitCollection } = collections;
const same = (leaf: unknown): unknown => leaf;
const increment = (leaf: unknown): unknown => (typeof leaf === 'number' ? leaf + 1 : leaf);

function leavesOf(value: unknown, options?: collections.VisitOptions): unknown[] {
  const leaves: unknown[] = [];
  visitCollection(value, (leaf) => leaves.push(leaf), options);
  return leaves;
}

test('collections from another realm are opened', () => {
  const foreign: unknown = runInNewContext('({ a: [1], b: new Map([[2, 3]]), c: new Set([4]) })');
  expect(leavesOf(foreign)).toEqual([1, 2, 3, 4]);
  expect(transformCollection(foreign, increment)).toEqual({ a: [2], b: new Map([[3, 4]]), c: new Set([5]) });
});

test('instances and iterators are leaves', () => {
  const leaves = [
    new Date(),
    new (class extends Map<number, number> {})([[1, 2]]),
    new (class extends Array {})(),
    [1].values(),
  ];
  leavesOf(leaves).forEach((leaf, index) => expect(leaf).toBe(leaves[index]));
  expect.assertions(4);
});

test('maxDepth makes leaves of deeper collections', () => {
  expect(leavesOf([1, [2]], { maxDepth: 0 })).toEqual([[1, [2]]]);
  expect(leavesOf([1, [2]], { maxDepth: 1 })).toEqual([1, [2]]);
  expect(leavesOf([1, [2]], { maxDepth: -1 })).toEqual([1, 2]);
});

test('a change to the context goes down and never up', () => {
  const depths = transformCollection([0, [0, [0]], 0], (_leaf, _key, context) => context.depth, {
    context: { depth: 0 },
    enter: (_collection, _key, context) => void context.depth++,
  });
  expect(depths).toEqual([1, [2, [3]], 1]);
});

test('reuseUnchanged copies only what changed, and what points at it', () => {
  const source = { still: ['a'], moved: [1], back: [] as unknown[] };
  source.back.push(source);
  const copy = transformCollection(source, increment, { reuseUnchanged: true }) as typeof source;
  expect(copy.still).toBe(source.still);
  expect([copy.moved, source.moved]).toEqual([[2], [1]]);
  expect(copy.back[0]).toBe(copy);
  expect(transformCollection(source, same, { reuseUnchanged: true })).toBe(source);
});

test('annotations are leaves, unless they are to be kept or removed', () => {
  const source = [1, quote([2]), unmapped(3)];
  expect(leavesOf(source)).toEqual(source);
  expect(leavesOf(source, { annotations: 'keep' })).toEqual([1, 2, 3]);
  expect(transformCollection(source, increment, { annotations: 'keep' })).toEqual([2, quote([3]), unmapped(4)]);
  const options = { annotations: 'remove', context: { annotation: 'none' } } as const;
  expect(transformCollection(source, (_leaf, _key, { annotation }) => annotation, options)).toEqual([
    'none',
    ['quote'],
    'unmapped',
  ]);
});

type Walk = (source: object) => unknown;
const copiers: Record<string, Walk> = {
  transformCollection: (source) => transformCollection(source, same),
  deepMerge: (source) => collections.deepMerge(source, source),
  deepMapValues: (source) => collections.deepMapValues(source, same),
  removeNestedKeys: (source) => collections.removeNestedKeys(source, ['other']),
};
const roundTrip: Walk = (source) => collections.unflattenObject(collections.flattenObject(source));
const chain = (levels: number): object => Array.from({ length: levels - 1 }).reduce<object>((a) => ({ a }), { a: 1 });

describe('awkward data', () => {
  const loop: Record<string, unknown> = {};
  loop.self = loop;

  test.each(Object.entries(copiers))('%s keeps a cycle', (_name, copy) => {
    const result = copy(loop) as typeof loop;
    expect(result).not.toBe(loop);
    expect(result.self).toBe(result);
  });

  test('flattening refuses a cycle, but not a repeated reference', () => {
    const list: unknown[] = [];
    list.push(list);
    expect(() => [...collections.flatten(list)]).toThrow(NestingError);
    expect(() => collections.flattenObject(loop)).toThrow('contains itself');
    const twice = { n: 1 };
    expect(collections.flattenObject({ a: twice, b: twice })).toEqual({ 'a.n': 1, 'b.n': 1 });
  });

  const setPath: Walk = () => collections.setPath({}, '__proto__.polluted', true);
  test.each(Object.entries({ ...copiers, roundTrip, setPath }))('%s keeps __proto__ as data', (_name, copy) => {
    const text = '{"__proto__":{"polluted":true}}';
    expect(JSON.stringify(copy(JSON.parse(text) as object))).toBe(text);
    expect('polluted' in {}).toBe(false);
  });

  const listRepr: Walk = (source) => collections.listRepr([source]);
  test.each(Object.entries({ ...copiers, roundTrip, leavesOf, listRepr }))(
    '%s stops at 1,000 levels',
    (_name, walk) => {
      expect(walk(chain(1000))).toBeDefined();
      expect(() => walk(chain(1001))).toThrow(NestingError);
    },
  );
});
