import { expect, test } from 'vitest';
import { concurrentRunner, flow, materialize, sleep, task, wait } from '../../../index.js';

process.env.TENUTO_LOG_LEVEL = 'silent';

task('taken', () => 1);

test.each([
  [() => task({ name: 'a', retires: 1 }, () => 1), 'Task "a" has no option "retires". Did you mean "retries"?'],
  [() => flow({ name: 'a', timeout: 1 }, () => 1), 'Did you mean "timeoutSeconds"?'],
  [() => task({ name: 'a', retries: '3' }, () => 1), '"retries" must be a whole number, 0 or more, not "3"'],
  [() => task({ name: 'a', tags: 'db' }, () => 1), '"tags" must be a list'],
  [() => task(() => 1), "A task needs a name: task('name', fn)"],
  [() => task('a'), 'Task "a" needs a function'],
  [() => task('a', () => 1, { retries: 1 }), "options after its function. Write task({ name: 'a', … }, fn)"],
  [() => flow('a', () => 1, { retries: 1 }), "options after its function. Write flow({ name: 'a', … }, fn)"],
  [() => materialize('db://a', 'a', () => 1, {}), "Write materialize(assets, { name: 'a', … }, fn)"],
  [() => task({ name: 'a', by: 'dbt' }, () => 1), 'has the option "by", but makes no asset'],
  [() => task('c', () => 1).with({ by: 'dbt' }), 'has the option "by", but makes no asset'],
  [
    () =>
      task('d', () => 1)
        .submit()
        .wait({ timeout: 1 }),
    'Did you mean "timeoutSeconds"?',
  ],
  [
    () =>
      task('e', (n) => n)
        .map([1])
        .result({ timeoutSeconds: -1 }),
    '"timeoutSeconds" must be',
  ],
  [() => task('taken', () => 2), 'Task "taken" is defined twice'],
  [() => task('tenuto:prepare', () => 2), 'reserved'],
  [() => task('b', () => 1).with({ waitfor: [] }), 'Did you mean "waitFor"?'],
  [() => concurrentRunner({ maxWorkers: 0 }), '"maxWorkers" must be a whole number, 1 or more'],
  [() => sleep(5), 'sleep() takes an object of options (seconds), not 5'],
  [() => wait([Promise.resolve()]), 'takes a list of futures'],
])('a mistake is named: %#', (mistake, message) => expect(mistake).toThrow(message));

test('a named function names its task, and stays at hand', async () => {
  const double = task(function double(n: number) {
    return n * 2;
  });
  expect([double.name, double.fn(2), await double(3)]).toEqual(['double', 4, 6]);
});

test('outside a flow too, a wait times out and the run goes on', async () => {
  let open!: (value: string) => void;
  const opened = new Promise((resolve) => (open = resolve));
  const future = task('gated', () => opened).submit();
  expect((await future.wait({ timeoutSeconds: 0 })).isFinal()).toBe(false);
  await expect(future.result({ timeoutSeconds: 0 })).rejects.toThrow('"gated" did not end within 0 seconds');
  open('late');
  expect(await future.result({ timeoutSeconds: 3600 })).toBe('late');
});

test('a long chain behind a failure ends NotReady without overflowing the stack', async () => {
  const pass = task('pass', (value: unknown) => value ?? Promise.reject(new Error('first')));
  let last = pass.submit(undefined);
  for (let n = 0; n < 10_000; n++) last = pass.submit(last);
  expect((await last.wait()).name).toBe('NotReady');
});

test('a flow that takes its parameters by position is refused', () => {
  expect(() => flow('by-position', ((a: number, b: number) => a + b) as never)).toThrow(
    'takes one object of parameters',
  );
});
