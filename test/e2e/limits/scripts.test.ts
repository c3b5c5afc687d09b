import { describe, expect, test, vi } from 'vitest';
import { concurrency, LeaseLostError, NotFoundError, rateLimit, SlotTimeoutError, UsageError } from 'tenuto';
import { eventually, tenuto, tenutoJson, uniqueName } from '../../support/index.js';
import { gate, useLimiter } from './support.js';

// No renewal falls within a test, so whoever is served was woken, and did not find out by asking.
process.env.TENUTO_LEASE_SECONDS = '3600';
const { backend, limits, limiter, globalLimit } = await useLimiter();

test('with no limit at all, there is one warning, and neither a limiter nor a worker', async () => {
  const warnings = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  const workers = vi.spyOn(backend, 'withSystemWorker');
  expect([await concurrency('absent', () => 1), await concurrency('absent', () => 2)]).toEqual([1, 2]);
  await expect(concurrency('absent', () => 1, { strict: true })).rejects.toThrow(NotFoundError);
  expect(await limits.list()).toEqual([]);
  await expect(limits.inspect('absent')).rejects.toThrow(NotFoundError);
  expect(warnings.mock.calls.filter(([line]) => String(line).includes('absent'))).toHaveLength(1);
  expect(workers).not.toHaveBeenCalled();
  vi.restoreAllMocks();
  await expect(limiter.describe()).rejects.toThrow('not found');
});

describe.concurrent('commands, with no worker running', () => {
  test('gcl', async () => {
    const name = uniqueName('cli');
    const run = (...args: string[]) => tenuto(['gcl', ...args]);
    expect(await run('create', name, '--limit', '5', '--slot-decay-per-second', '1.5', '--disable')).toMatchObject({
      code: 0,
    });
    expect(await tenutoJson(['gcl', 'inspect', name])).toMatchObject({
      limit: 5,
      slotDecayPerSecond: 1.5,
      active: false,
    });
    expect(await run('update', name, '--limit', '2', '--enable')).toMatchObject({ code: 0 });
    expect((await run('ls')).stdout).toMatch(new RegExp(`${name} +2 +0 +0 +1.5 +yes`));
    expect(await run('delete', name)).toMatchObject({ code: 0 });
    expect(await run('inspect', name)).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('NotFoundError'),
    });
  });

  test('concurrency-limit', async () => {
    const run = (...args: string[]) => tenuto(['concurrency-limit', ...args]);
    await Promise.all([run('create', 'team/db', '3'), run('create', 'team/db', '0', '--flow')]);
    expect(await tenutoJson(['concurrency-limit', 'ls'])).toMatchObject([{ kind: 'tag', name: 'team/db', limit: 3 }]);
    expect((await run('inspect', 'team/db', '--flow')).stdout).toMatch(/LABEL.*\nteam\/db +0 /);
    expect([(await run('reset', 'team/db')).code, (await run('delete', 'team/db')).code]).toEqual([0, 0]);
    expect([await limits.tags.list(), await limits.labels.list()]).toMatchObject([[], [{ limit: 0 }]]);
  });
});

describe.concurrent('in a script', () => {
  test('waiters are served in order of arrival, and inspect lists them', async () => {
    const limit = await globalLimit(1);
    const first = gate();
    const order: number[] = [];
    const runs = Array.from({ length: 20 }, (_, index) =>
      concurrency(limit.name, () => {
        order.push(index);
        return first.opened;
      }),
    );
    expect(await limit.has(1, 19)).toMatchObject({
      activeSlots: 1,
      holders: [{ name: expect.stringContaining(`${process.pid}`) }],
    });
    first.open();
    await Promise.all(runs);
    expect(order).toEqual([...runs.keys()]);
    await limit.has(0);
  });

  test('several names in either order do not deadlock, and an error frees them', async () => {
    const [a, b] = await Promise.all([globalLimit(1), globalLimit(1)]);
    const fail = () => Promise.reject(new RangeError('mine'));
    const orders = [
      [a.name, b.name],
      [b.name, a.name, 'absent-too'],
    ];
    const results = await Promise.allSettled([...orders, ...orders].map((names) => concurrency(names, fail)));
    expect(results).toEqual(Array(4).fill({ status: 'rejected', reason: new RangeError('mine') }));
    await Promise.all([a.has(0), b.has(0)]);
  });

  test('a timeout leaves the line, and a change of the limit wakes it', async () => {
    const limit = await globalLimit(2);
    const done = gate();
    const holder = concurrency(limit.name, () => done.opened, { occupy: 2, timeoutSeconds: 0 });
    await limit.has(1);
    await expect(concurrency(limit.name, () => 1, { timeoutSeconds: 0.05 })).rejects.toThrow(SlotTimeoutError);
    const waiter = concurrency(limit.name, () => 'served');
    await limit.has(1, 1);
    await limits.update(limit.name, { limit: 3 });
    expect(await waiter).toBe('served');
    await limits.update(limit.name, { limit: 1, active: false });
    expect(await concurrency(limit.name, () => 'free', { occupy: 9, strict: true })).toBe('free');
    done.open();
    await holder;
  });

  test('a reset aborts the signal of a holder', async () => {
    const limit = await globalLimit(1);
    const lost = concurrency(limit.name, ({ signal }) => eventually(() => signal.reason as unknown));
    await limit.has(1);
    const waiter = concurrency(limit.name, () => 'served');
    await limit.has(1, 1);
    await limits.reset(limit.name);
    expect([await lost, await waiter]).toEqual([expect.any(LeaseLostError), 'served']);
  });

  test('what could never be served is an error, not a hang', async () => {
    const { name } = await globalLimit(1);
    await expect(concurrency(name, () => 1, { occupy: 2 })).rejects.toThrow('Cannot occupy 2');
    await expect(concurrency([name, 'absent'], () => 1, { strict: true })).rejects.toThrow(NotFoundError);
    await expect(concurrency(name, () => concurrency(name, () => 1))).rejects.toThrow('would deadlock');
    await expect(rateLimit(name)).rejects.toThrow('needs a slot decay');
  });

  test('a rate limit paces calls, and its usage decays while nothing happens', async () => {
    const limit = await globalLimit(2, { slotDecayPerSecond: 10 });
    const began = Date.now();
    await Promise.all(Array.from({ length: 12 }, () => rateLimit(limit.name)));
    expect(Date.now() - began).toBeGreaterThanOrEqual(1000);
    await eventually(async () => (await limit.inspect()).activeSlots === 0);
  });

  test.each([
    [() => limits.create({ name: 'a/b', limit: 1 }), '/ % & > <'],
    [() => limits.create({ name: ' ', limit: 1 }), 'not empty'],
    [() => limits.create({ name: 'a', limit: 1.5 }), 'whole number'],
    [() => limits.create({ name: 'a' } as never), 'whole number'],
    [() => limits.create({ name: 'a', limit: 1, slotDecayPerSecond: -1 }), 'slotDecayPerSecond'],
    [() => limits.update('a', {}), 'nothing to update'],
    [() => concurrency('a', () => 1, { occupy: 0 }), 'occupy'],
    [() => concurrency('a', () => 1, { timeout: 1 } as never), 'Did you mean "timeoutSeconds"?'],
    [() => concurrency('a', { occupy: 1 } as never), 'as a function'],
  ])('bad input is refused (%#)', async (call, message) => {
    await expect(call()).rejects.toThrow(UsageError);
    await expect(call()).rejects.toThrow(message);
  });
});

test('an idle limiter has nothing pending, and reading it writes nothing', async () => {
  const { name } = await globalLimit(1);
  await concurrency(name, () => 1);
  const idle = await eventually(async () => {
    await limits.list();
    const { events } = await limiter.fetchHistory();
    const count = (kind: keyof NonNullable<typeof events>[0]) => events!.filter((event) => event[kind]).length;
    const timers =
      count('timerStartedEventAttributes') - count('timerFiredEventAttributes') - count('timerCanceledEventAttributes');
    const { raw, historyLength } = await limiter.describe();
    return timers === 0 && !raw.pendingWorkflowTask && raw.pendingActivities?.length === 0 && historyLength;
  });
  await limits.inspect(name);
  expect((await limiter.describe()).historyLength).toBe(idle);
});
