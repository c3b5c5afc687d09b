import { expect, test } from 'vitest';
import { flag, listOf, nonEmptyText, oneOf, safeWholeNumber, wholeNumber } from '../../src/util/validation/checks.js';
import { FieldReader } from '../../src/util/validation/field-reader.js';
import { checkOptions } from '../../src/util/validation/options.js';

test('one check serves both options and settings', () => {
  const tags = listOf(nonEmptyText);
  expect(() => checkOptions({ tags: [''] }, { tags }, 'f()')).toThrow(
    'f(): "tags" must be a list, each item a string that is not empty, not this list.',
  );
  expect(() => tags([''])).toThrow('It must not be empty.');
  expect(tags(['a'])).toEqual(['a']);
});

test('only a safe whole number has an upper bound', () => {
  expect(wholeNumber(0).accepts(2 ** 53)).toBe(true);
  expect([-1, 0, 0.5, 2 ** 53].map(safeWholeNumber(0).accepts)).toEqual([false, true, false, false]);
});

test('settings report every problem at once, with suggestions and without the values', () => {
  const fields = new FieldReader({ is_paused: 'hunter2', mode: 'fats', nmae: 'a' }, 'snake_case');
  fields.optional('isPaused', flag);
  fields.optional('mode', oneOf(['fast', 'slow']));
  fields.required('name', 'any text', nonEmptyText);
  expect(() => fields.finish('The job')).toThrow(
    [
      'The job is not valid.',
      '- is_paused: It must be true or false.',
      '- mode: It must be one of fast, slow. Did you mean "fast"?',
      '- name: It is required: any text.',
      '- nmae: There is no such option. Did you mean "name"?',
    ].join('\n'),
  );
});
