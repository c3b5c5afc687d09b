import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as collections from '../../../entries/collections.js';

const { deepMerge, flattenObject, getPath, setPath, transformCollection, unflattenObject } = collections;
fc.configureGlobal({ seed: 20_261_218, numRuns: 300 });

// Few keys, so that objects overlap.
const key = fc.constantFrom('a', 'b', 'a.b', '', '0', '__proto__', 'constructor');
const { object } = fc.letrec<{ object: Record<string, unknown> }>((tie) => ({
  object: fc
    .array(fc.tuple(key, fc.oneof({ maxDepth: 4 }, fc.jsonValue({ maxDepth: 1 }), tie('object'))), { maxLength: 4 })
    .map(Object.fromEntries),
}));
const text = (value: unknown): string => JSON.stringify(value);

test('unflattening undoes flattening, and each path leads to its value', () => {
  fc.assert(
    fc.property(object, (source) => {
      const entries = flattenObject(source, { paths: true });
      expect(text(unflattenObject(entries))).toBe(text(source));
      for (const [path, value] of entries) expect(getPath(source, path, { required: true })).toBe(value);
    }),
  );
});

test('getPath finds what setPath set', () => {
  fc.assert(
    fc.property(fc.array(key, { minLength: 1 }), fc.anything(), (path, value) => {
      expect(getPath(setPath({}, path, value), path, { required: true })).toBe(value);
    }),
  );
});

test('merging many is merging one by one, and changes no source', () => {
  fc.assert(
    fc.property(object, object, object, (a, b, c) => {
      const before = text([a, b, c]);
      expect(text(deepMerge(a, b, c))).toBe(text(deepMerge(deepMerge(a, b), c)));
      expect(text(deepMerge(a, {}, a))).toBe(text(a));
      expect(text([a, b, c])).toBe(before);
    }),
  );
});

test('transforming meets the leaves that visiting does, and makes an equal copy', () => {
  fc.assert(
    fc.property(fc.anything({ withMap: true, withSet: true, withDate: true, withSparseArray: true }), (value) => {
      const [visited, replaced]: [unknown[], unknown[]] = [[], []];
      collections.visitCollection(value, (leaf) => visited.push(leaf));
      const keep = (leaf: unknown) => {
        replaced.push(leaf);
        return leaf;
      };
      expect(transformCollection(value, keep)).toEqual(value);
      expect(replaced).toEqual(visited);
    }),
  );
});

test('batches are full and in order; distinct and flatten agree with the language', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(9)), fc.integer({ min: 1, max: 5 }), (items, size) => {
      const batches = [...collections.batched(items, size)];
      expect(batches).toHaveLength(Math.ceil(items.length / size));
      expect(batches.slice(0, -1).every((batch) => batch.length === size)).toBe(true);
      expect([...collections.flatten([batches])]).toEqual(items);
      expect([...collections.distinct(items)]).toEqual([...new Set(items)]);
    }),
  );
});
