import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import {
  batched,
  buckets,
  distinct,
  flatten,
  Incrementer,
  isIterable,
  listRepr,
  unbucket,
} from '../../../entries/collections.js';

function* countFrom(start: number): Generator<number> {
  for (let value = start; ; value++) yield value;
}

test('strings, bytes and streams are single values', () => {
  expect(['text', Buffer.from('a'), new Uint8Array(1), Readable.from([]), {}, null].filter(isIterable)).toEqual([]);
  expect([[], new Set(), new Map(), countFrom(0), new Float64Array(1)].every(isIterable)).toBe(true);
});

test('batched, distinct and flatten read no further than they are asked to', () => {
  expect(batched(countFrom(0), 2).next().value).toEqual([0, 1]);
  expect(distinct(countFrom(5)).next().value).toBe(5);
  expect(flatten(countFrom(7)).next().value).toBe(7);
});

test.each([0, -1, 1.5, NaN])('a batch size of %d is refused at once', (size) => {
  expect(() => batched([], size)).toThrow('whole number');
});

test('flatten keeps strings whole, and counts the outermost list', () => {
  expect([...flatten([['foo'], [['bar']]])]).toEqual(['foo', 'bar']);
  expect([...flatten([[1], [[2]]], { maxDepth: 2 })]).toEqual([1, [2]]);
});

test('buckets sort, reduce and join up again', () => {
  const byEvenness = (value: number) => [value % 2 === 0, value] as const;
  const data = [1, 2, 3, 4, 5];
  expect(Object.fromEntries(buckets(data, byEvenness))).toEqual({ false: [1, 3, 5], true: [2, 4] });
  const sums = buckets(data, byEvenness, (bucket) => bucket.reduce((a, b) => a + b));
  expect(Object.fromEntries(sums)).toEqual({ false: 9, true: 6 });
  expect(unbucket(buckets(data, byEvenness)).join(' ')).toBe('false,1 false,3 false,5 true,2 true,4');
  expect(unbucket({ a: [1] })).toEqual([['a', 1]]);
  expect(() => buckets([1] as never)).toThrow('item 0 gave a number');
});

test('an Incrementer draws from its ids, freezes and thaws', () => {
  const ids = new Incrementer<number>({ ids: countFrom(10) });
  expect([ids.idOf(4), ids.idOf(10), ids.get(3)]).toEqual([10, 11, undefined]);
  expect(ids.freeze().idOf(4)).toBe(10);
  expect(() => ids.idOf(3)).toThrow('frozen');
  expect(ids.unfreeze().idOf(3)).toBe(12);
  expect(() => ids.set(1)).toThrow('chooses its ids');
});

test('an Incrementer never gives an id twice, and says when it has run out', () => {
  const ids = new Incrementer({ entries: [['a', 0]], ids: [0, 1] });
  ids.delete('a');
  expect(ids.idOf('b')).toBe(1);
  expect(() => ids.idOf('c')).toThrow('no id left for the key "c"');
});

test('listRepr shows cycles, dates and Maps', () => {
  const loop: unknown[] = [];
  loop.push(loop);
  expect(listRepr([loop, new Date(0), new Map([['a', { b: null }]])])).toBe(
    '[[Circular]] 1970-01-01T00:00:00.000Z Map([["a", {"b": null}]])',
  );
});
