import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SortedSet } from '../../src/util/sorted-set.js';

test('a sorted set agrees with a sorted array, across many chunks', () => {
  const change = fc.tuple(fc.constantFrom('add', 'add', 'delete'), fc.nat(1500));
  const property = fc.property(fc.array(change, { minLength: 2000, maxLength: 3000 }), (changes) => {
    const set = new SortedSet<number>((a, b) => a - b);
    const model = new Set<number>();
    for (const [method, item] of changes) for (const each of [set, model]) each[method](item);
    const sorted = [...model].sort((a, b) => a - b);
    expect([[...set], set.size, set.first, set.last]).toEqual([sorted, sorted.length, sorted[0], sorted.at(-1)]);
    expect(sorted.map((item) => set.after(item))).toEqual([...sorted.slice(1), undefined]);
    for (const item of sorted) set.delete(item);
    expect([set.size, set.first]).toEqual([0, undefined]);
  });
  fc.assert(property, { seed: 1, numRuns: 5 });
});
