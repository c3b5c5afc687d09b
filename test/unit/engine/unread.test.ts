import { expect, test } from 'vitest';
import { z } from 'zod';
import { unreadParameters } from '../../../src/core/definitions/unread-parameters.js';

const withSource = (source: string) => Object.assign(() => undefined, { toString: () => source });
const unread = (source: string) =>
  unreadParameters(withSource(source), {}, { name: 1, nam: 1, 'a-b': 1 }).messages.length;

test("a schema decides in place of the function's source, unless validation is off", () => {
  const fn = withSource('({ other }) => other');
  const parameters = z.object({ name: z.string() });
  const given = { name: 'a', nam: 'b' };
  expect(unreadParameters(fn, { parameters }, given)).toEqual({
    messages: [expect.stringMatching(/^There is no parameter "nam"\. .*"name"/)],
    bySchema: true,
  });
  expect(unreadParameters(fn, { parameters: parameters.loose() }, given).messages).toEqual([]);
  expect(unreadParameters(fn, { parameters, validateParameters: false }, given).messages).toEqual([]);
  expect(unreadParameters(fn, { validateParameters: false }, given).messages).toEqual([]);
});

test.each([
  '({ name }) => name',
  'async({name:who="a, b}",list=[],more={}})=>who',
  'async function greet({ name = 1 }) {}',
  '({ name: nam }) => nam',
  '({ name /* , nam */ }) => name',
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
  '({ name = /}/, nam }) => name',
  '({ name, nam }) => name',
])('no parameter is doubted in %j', (source) => expect(unread(source)).toBe(0));
