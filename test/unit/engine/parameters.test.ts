import { expect, test } from 'vitest';
import { z } from 'zod';
import { parametersOf } from '../../../cli/parameters.js';
import { parameterNames } from '../../../src/core/definitions/named-arguments.js';
import { validate } from '../../../src/core/parameters/validate.js';
import { nextBatchSize } from '../../../src/core/runs/batch-size.js';
import { fillNameTemplate } from '../../../src/core/runs/name-template.js';

test.each([
  [z.number(), ' 5 ', 5],
  [z.number().int().optional(), '1e3', 1000],
  [z.coerce.boolean(), 'false', false],
  [z.boolean().default(false), 'Yes', true],
  [z.bigint(), '9007199254740993', 9007199254740993n],
  [z.date(), '2030-01-02T03:04:05+01:00', new Date('2030-01-02T02:04:05Z')],
  [z.date(), '2030-01-02 03:04', new Date('2030-01-02T03:04Z')],
  [z.string(), '5', '5'],
  [z.string().nullable(), 'null', 'null'],
  [z.number().nullable(), 'null', null],
  [z.union([z.number(), z.string()]), '5', '5'],
  [z.union([z.boolean(), z.number()]), '5', 5],
  [z.literal([1, 2]), '2', 2],
  [z.array(z.object({ n: z.number() })), '[{"n": "1"}]', [{ n: 1 }]],
  [z.tuple([z.number()], z.boolean()), ['1', 'off'], [1, false]],
  [z.record(z.string(), z.date()), { a: '2030-01-01' }, { a: new Date('2030-01-01') }],
  [z.set(z.number()), ['1'], new Set([1])],
  [z.map(z.number(), z.boolean()), { 1: 'true' }, new Map([[1, true]])],
  [z.number().transform((n) => n + 1), '1', 2],
])('coercion %#: %j', async (schema, given, expected) =>
  expect(await validate(schema, given, 'Bad')).toEqual(expected),
);

test.each([
  [z.number(), ''],
  [z.number(), '1,5'],
  [z.number(), '0x10'],
  [z.number(), '9007199254740993'],
  [z.boolean(), 'maybe'],
  [z.date(), '01/02/2030'],
  [z.date(), '2030-02-30'],
])('a doubtful value is refused %#: %j', (schema, given) =>
  expect(validate(schema, given, 'Bad')).rejects.toThrow('Bad: '),
);

test('a flag is text where its schema takes text, and JSON elsewhere', async () => {
  const schema = z.object({ zip: z.string(), flag: z.string(), quoted: z.string(), list: z.array(z.string()) });
  const param = ['zip=01234', 'flag=true', 'quoted="a"', 'list=["a"]', 'n=5', 'word=a=b', 'id=9007199254740993'];
  expect(await validate(schema.loose(), await parametersOf({ param, params: '{"n": 1, "m": 2}' }, schema), '')).toEqual(
    {
      zip: '01234',
      flag: 'true',
      quoted: 'a',
      list: ['a'],
      n: 5,
      m: 2,
      word: 'a=b',
      id: '9007199254740993',
    },
  );
});

test('a run name is filled once, and a missing value is named', () => {
  const values = { user: { id: '{day}' }, day: new Date('2030-01-02T03:04:05Z') };
  expect(fillNameTemplate('{{{user.id}}} {day:%Y-%m-%d %a}', values)).toBe('{{day}} 2030-01-02 Wed');
  expect(() => fillNameTemplate('{usr}', values)).toThrow('uses {usr}, but this run has: user, day');
});

test("parameter names are read from a function's source", () => {
  const fn = new Function('return async (a, /* b, */ { c, d } = {}, e = f(1, ")"), ...g) => 1')();
  expect(parameterNames(fn)).toEqual(['a', undefined, 'e', undefined]);
});

test.each([
  ['trivial', { items: 1, ms: 0, itemMs: 0, resultBytes: 1 }, 2000],
  ['waiting', { items: 1, ms: 100, itemMs: 100, resultBytes: 1 }, 20],
  ['slow', { items: 50, ms: 1500, itemMs: 1500, resultBytes: 1 }, 1],
  ['bulky', { items: 1, ms: 1, itemMs: 1, resultBytes: 2 ** 20 }, 4],
])('%s items get their batch size', (_, sample, size) => expect(nextBatchSize(sample)).toBe(size));

test('text in the place of a list is refused with the form of one', async () => {
  const refused = validate(z.object({ files: z.array(z.string()) }), { files: 'a,b' }, 'Invalid');
  await expect(refused).rejects.toThrow('(a list is JSON: ["a", "b"])');
});
