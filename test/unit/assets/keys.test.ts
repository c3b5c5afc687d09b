import { expect, test } from 'vitest';
import { keyTree } from '../../../src/features/assets/key-tree.js';
import { checkAssetKey, keyParts, readAssets } from '../../../src/features/assets/keys.js';

test.each([
  's3://bucket/a.csv',
  'file:///tmp/a',
  'postgres://me@db:5432/t',
  'urn:model:7',
  'gs://b/größe?v=1#x',
  'db://a//b/',
])('%s is a key, and its parts add up to it', (key) => {
  expect(readAssets(key)).toEqual([{ key }]);
  expect(keyParts(key).join('')).toBe(key);
});

test.each([
  ['data.csv', 'no URI'],
  ['s3://', 'no URI'],
  ['C:\\data.csv', 'no URI'],
  ['s3://bucket/a b', 'encodeURI'],
  ['s3://bucket/a\u001b', 'control character'],
  [`s3://${'a'.repeat(1024)}`, 'the limit is 1024'],
  [undefined, 'this is undefined'],
])('%j is refused', (key, message) => {
  expect(() => checkAssetKey(key)).toThrow(message);
});

test('a password in a key is refused, and not repeated', () => {
  expect(() => checkAssetKey('postgres://me:hunter2@db/t')).toThrow('"postgres://me:***@db/t" holds a password');
});

test('properties are checked, and a repeated key counts once', () => {
  expect(readAssets([{ key: 'db://t', name: 'T', url: undefined }, 'db://t'])).toStrictEqual([
    { key: 'db://t', name: 'T' },
  ]);
  expect(() => readAssets({ key: 'db://t', owner: 'me' })).toThrow('Did you mean "owners"?');
  expect(() => readAssets({ key: 'db://t', owners: 'me' })).toThrow('list of strings');
  expect(() => readAssets({ key: 'db://t', name: 1 })).toThrow('name of the asset db://t must be a string');
});

test('assets are grouped by scheme and path', () => {
  const keys = ['db://main/users', 's3://b/', 's3://b/team-a/x.csv', 's3://b/team-a/y.csv', 's3://b/team-b/x.csv'];
  const lines = keyTree(keys.map((key) => ({ key })));
  expect(lines.map(({ depth, text }) => '  '.repeat(depth) + text)).toEqual([
    'db://',
    '  main/users',
    's3://',
    '  b/',
    '    team-a/',
    '      x.csv',
    '      y.csv',
    '    team-b/x.csv',
  ]);
  expect(lines.flatMap((line) => line.asset?.key ?? [])).toEqual(keys);
});
