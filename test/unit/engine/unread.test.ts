import { expect, test } from 'vitest';
import { unreadParameters } from '../../../src/core/parameters/unread.js';

const unread = (source: string) => unreadParameters(source, { name: 1, nam: 1, 'a-b': 1 }).length;

test.each([
  '({ name }) => name',
  'async({name:who="a, b}",list=[],more={}})=>who',
  'async function greet({ name = 1 }) {}',
  'function ({\n  name,\n}) {}',
])('a mistyped parameter is found in %j', (source) => expect(unread(source)).toBe(1));

test.each([
  '(parameters) => parameters',
  'parameters => call({ name })',
  '() => 1',
  '({ name, ...rest }) => rest',
  '({ [key]: value }) => value',
  '({ deep: { name }, nam }) => name',
  "({ 'nam': short }) => short",
  '({ name /* } */, nam }) => name',
  '({ name, nam }) => name',
])('no parameter is doubted in %j', (source) => expect(unread(source)).toBe(0));
