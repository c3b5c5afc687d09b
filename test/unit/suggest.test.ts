import { expect, test } from 'vitest';
import { UsageError } from '../../src/util/errors.js';
import { closest, rejectUnknownKeys } from '../../src/util/suggest.js';

const keys = ['retries', 'retryDelaySeconds', 'timeoutSeconds'];

test.each([
  ['retires', 'retries'],
  ['retry', 'retries'],
  ['retry_delay_seconds', 'retryDelaySeconds'],
  ['timeout', 'timeoutSeconds'],
  ['colour', undefined],
])('%s suggests %s', (word, expected) => expect(closest(word, keys)).toBe(expected));

test('an unknown key is an error that names the right one', () => {
  const check = () => rejectUnknownKeys({ retires: 1 }, keys, 'Task "a"');
  expect(check).toThrow(UsageError);
  expect(check).toThrow('Task "a" has no option "retires". Did you mean "retries"?');
});

test("one of Prefect's names suggests Tenuto's", () => {
  expect(() => rejectUnknownKeys({ retry_condition_fn: 1 }, ['retryIf'], 'Task "a"')).toThrow(
    'Did you mean "retryIf"?',
  );
});
