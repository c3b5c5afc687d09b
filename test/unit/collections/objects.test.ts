import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, expectTypeOf, onTestFinished, test } from 'vitest';
import {
  deepMapValues,
  deepMerge,
  flattenObject,
  getPath,
  readYaml,
  removeNestedKeys,
  setPath,
  unflattenObject,
} from '../../../entries/collections.js';

const nested = { foo: { bar: { a: 1, b: 2 }, c: 3 }, d: 4 };

describe('getPath', () => {
  test.each([
    [{ a: { b: { c: [1, 2, 3, 4] } } }, 'a.b.c[1]', 2],
    [{ a: { b: [0, { c: [1, 2] }] } }, ['a', 'b', 1, 'c', 1], 2],
    [{ a: { b: [0, { c: [1, 2] }] } }, 'a.b.1.c.2', 'default'],
    [[[1, 2]], '[0][-1]', 2],
    [{ 'a[0]b': 1 }, 'a[0]b', 1],
    [{ a: new Map([[7, 'seven']]) }, 'a.7', 'seven'],
    [{ a: null }, 'a', null],
    [{ a: null }, 'a.b', 'default'],
    [{ a: [1] }, 'a.length', 'default'],
    [{}, 'constructor', 'default'],
    [{ foo: { bar: { a: 1 } } }, 'foo.*.a', 1],
    [{ '*': 1, b: 2 }, '*', 1],
  ])('%j at %j is %j', (source, path, value) => {
    expect(getPath(source, path, { default: 'default' })).toBe(value);
  });

  test('takes a separator, and collapses', () => {
    expect(getPath(nested, 'foo bar a', { separator: ' ' })).toBe(1);
    expect(getPath(nested, 'foo.bar.a', { collapse: 1 })).toEqual({ a: 1, b: 2 });
  });

  test('says what is wrong', () => {
    expect(() => getPath(nested, 'foo.baz.a', { required: true })).toThrow('no "baz". Did you mean "bar"?');
    expect(() => getPath(nested, 'foo.*.a')).toThrow('any of 2 keys');
    expect(() => getPath(nested, 'd', { is: Array.isArray })).toThrow('is a number');
    expect(() => getPath(nested, 'd', { collapse: -1 })).toThrow('0 or more');
  });
});

test('setPath keeps siblings, and refuses to overwrite a value on the way', () => {
  expect(setPath({ a: { b: 1 }, list: [{}] }, 'list[0].c', 2)).toEqual({ a: { b: 1 }, list: [{ c: 2 }] });
  expect(() => setPath({ a: { b: 1 } }, 'a.b.c', 2)).toThrow('"a.b" is a number');
  expect(() => setPath({ a: [] }, 'a[5]', 2)).toThrow('no place for "5"');
  expect(() => setPath({}, '', 2)).toThrow('at least one key');
});

test('flattenObject joins keys down to a depth', () => {
  expect(flattenObject(nested)).toEqual({ 'foo.bar.a': 1, 'foo.bar.b': 2, 'foo.c': 3, d: 4 });
  expect(flattenObject(nested, { separator: ' ' })).toEqual({ 'foo bar a': 1, 'foo bar b': 2, 'foo c': 3, d: 4 });
  expect(flattenObject(nested, { maxDepth: 2 })).toEqual({ 'foo.bar': { a: 1, b: 2 }, 'foo.c': 3, d: 4 });
});

test('keys that collide are refused', () => {
  expect(() => flattenObject({ 'a.b': 1, a: { b: 2 } })).toThrow('"a.b"');
  expect(() => unflattenObject({ a: {}, 'a.b': 2 })).toThrow('"a" is given a value');
  expect(() => unflattenObject({ 'a.b': 2, a: 1 })).toThrow('"a" is given a value');
});

test('deepMerge merges objects, and copies', () => {
  const first = { foo: { a: 1, b: 2 }, bar: 3, list: [{}] };
  const merged = deepMerge(first, { foo: { a: 3, c: 4 }, xyz: 5 });
  expect(merged).toEqual({ foo: { a: 3, b: 2, c: 4 }, bar: 3, xyz: 5, list: [{}] });
  expectTypeOf(merged.foo).toEqualTypeOf<{ a: number; b: number; c: number }>();
  expect(merged.list[0]).not.toBe(first.list[0]);
  expect(deepMerge({ a: { b: 1 } }, { a: 0 }, { a: { c: 2 } })).toEqual({ a: { c: 2 } });
  expect(deepMerge([{ a: null }, {}], { skipNull: true })).toEqual({ a: null });
  expect(() => deepMerge({}, new Date())).toThrow('an instance of Date');
});

test('deepMapValues gives converters the value and its key', () => {
  const source = { a: 1, d: { b: 2, c: 3 } };
  expect(deepMapValues(source, (value) => value + 2)).toEqual({ a: 3, d: { b: 4, c: 5 } });
  expect(deepMapValues(source, (_, key) => key === 'b')).toEqual({ a: false, d: { b: true, c: false } });
});

test('removeNestedKeys leaves what is no object alone', () => {
  const list = [{ a: 1 }];
  expect(removeNestedKeys(list, ['a'])).toBe(list);
});

test('readYaml merges files and overrides, and names a bad file', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'tenuto-yaml-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = (name: string, text: string): string => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const files = [file('a', 'db: { host: x, port: 1 }'), file('b', 'db:\n  host:\n  port: 2'), file('c', '')];
  expect(await readYaml(files, { db: { user: 'u' } })).toEqual({ db: { host: 'x', port: 2, user: 'u' } });
  await expect(readYaml(file('list.yaml', '- 1'))).rejects.toThrow('list.yaml holds an array');
  await expect(readYaml(file('torn.yaml', 'a: [1'))).rejects.toThrow(/torn\.yaml.*line 1/);
  await expect(readYaml(join(folder, 'none.yaml'))).rejects.toThrow('none.yaml');
});
