import { allowFailure, asCompleted, concurrentRunner, flow, quote, runtime, sequentialRunner, sleep } from 'tenuto';
import {
  MappingLengthMismatchError,
  MappingMissingIterableError,
  RunTooLargeError,
  task,
  unmapped,
  wait,
} from 'tenuto';
import { describe, expect, test } from 'vitest';
import { atGate, echo, fail, gate, note, noted, record, untilAborted } from '../../fixtures/engine/probes.js';
import { activityTypesOf } from '../../support/histories.js';
import { eventually } from '../../support/index.js';

const range = (length: number) => Array.from({ length }, (_, index) => index);
const all = task('all', (...args: unknown[]) => args);
const upstreams = task('upstreams', (_: unknown) => runtime.taskRun!.upstreamIds);
const open = task('open', (key: string) => gate(key).open());
const uneven = task({ name: 'uneven', retries: 1 }, (n: number) => {
  if (n === 7 || (n % 50 === 1 && runtime.taskRun!.runCount === 1)) throw new Error(`no ${n}`);
  return n * 2;
});
const running = new Map<string, number>();
const overlap = task('overlap', async (key: string, n: number) => {
  running.set(key, (running.get(key) ?? 0) + 1);
  note(key, { n, together: running.get(key) });
  await sleep({ seconds: 0.002 });
  running.set(key, running.get(key)! - 1);
});

const resolves = flow('resolves', async () => {
  const [a, b] = [echo.submit(1), echo.submit(2)];
  const argument = { deep: [new Map([['k', new Set([a])]])], list: echo.map([3, 4]), state: await b.wait() };
  const later = all.submit(argument);
  argument.deep.length = 0;
  const ids = await upstreams.with({ waitFor: [b] })({ a });
  return { value: (await later)[0], ids: ids.join() === [a.id, b.id].join() };
});
const blocked = flow('blocked', async () => {
  const bad = fail.submit('upstream');
  const downstream = [echo.submit(bad), echo.with({ waitFor: bad }).submit(1), echo.submit(echo.submit([bad]))];
  const states = await Promise.all(downstream.map((future) => future.wait()));
  const { tolerated, quoted } = await echo({ tolerated: allowFailure(bad), quoted: quote(await bad.wait()) });
  const mapped = await echo.map(echo.submit([bad])).wait();
  return {
    names: [...states, ...mapped].map(({ name }) => name),
    message: states[0].message,
    id: bad.id,
    tolerated,
    quoted,
  };
});
const maps = flow('maps', async () => ({
  statics: await all.map(new Set([1, 2]), 'text', new Uint8Array([9]), { a: echo.submit(0) }, unmapped([5, 6, 7])),
  generator: await echo.map(range(2).values()),
  future: await echo.map(echo.submit(['x', 'y'])),
  empty: await echo.map([]),
  allowed: await echo.map(allowFailure(uneven.map([6, 7]))),
}));
const badMap = flow('bad-map', ({ how }: { how: string }) => {
  if (how === 'lengths') return all.map([1], [1, 2]);
  if (how === 'late lengths') return all.map([1], echo.submit([1, 2]));
  if (how === 'none') return all.map('text', 5);
  return all.map(
    (function* () {
      for (;;) yield 1;
    })(),
  );
});
const pipelined = flow('pipelined', async () => {
  // The first item can end only after the second has passed through all three maps.
  await open('second');
  return open.map(swap.map(atGate.map(['first', 'second'])));
});
const swap = task('swap', (key: string) => (key === 'second' ? 'first' : key));
const large = flow('large', async () => {
  const states = await echo.map(allowFailure(uneven.map(range(1000)))).result();
  return states.map((value) => (value instanceof Error ? value.message : value));
});
const unbatched = flow('unbatched', () => echo.with({ batchSize: 1 }).map(range(101)));
const waits = flow('waits', async () => {
  const futures = [atGate.submit('waited'), fail.submit('early')];
  await futures[1].wait();
  const { done, notDone } = await wait(futures, { timeoutSeconds: 0.01 });
  const order = [];
  for await (const future of asCompleted(futures)) {
    order.push(future.state.name);
    await open('waited');
  }
  return {
    done: done[0] === futures[1],
    notDone: notDone[0] === futures[0],
    order,
    all: (await wait(futures)).done.length,
  };
});
const cancels = flow('cancels', async () => {
  const future = untilAborted.submit('cancelled future');
  const downstream = echo.submit(future);
  await atGate('may cancel');
  future.cancel();
  return [(await future.wait()).name, (await downstream.wait()).name];
});
const inOrder = flow({ name: 'in-order', taskRunner: sequentialRunner() }, () => {
  const first = overlap.submit('sequential', 0);
  overlap.with({ waitFor: first }).submit('sequential', 1);
  overlap.map('sequential', range(150).slice(2));
});
const bounded = flow(
  { name: 'bounded', taskRunner: concurrentRunner({ maxWorkers: 3 }) },
  () => void overlap.map('bounded', range(150)),
);
const together = flow('together', () => [
  atGate.submit('sibling'),
  open.submit('sibling'),
  record.submit('sibling ran'),
]);
const underSequential = flow({ name: 'under-sequential', taskRunner: sequentialRunner() }, () => together());

describe.concurrent('futures', () => {
  test('resolve at any depth, as they were at the call, and are recorded as upstream', async () => {
    expect(await resolves()).toEqual({
      value: { deep: [new Map([['k', new Set([1])]])], list: [3, 4], state: 2 },
      ids: true,
    });
  });

  test('that fail leave their downstream NotReady, unless it allows that', async () => {
    const { names, message, id, tolerated, quoted } = await blocked();
    expect(names).toEqual(['NotReady', 'NotReady', 'NotReady', 'NotReady']);
    expect(message).toContain(`"fail" (${id})`);
    expect(tolerated).toEqual(new RangeError('upstream'));
    expect(quoted.isFailed()).toBe(true);
  });

  test('are waited for, with a timeout or as they complete', async () => {
    expect(await waits()).toEqual({ done: true, notDone: true, order: ['Failed', 'Completed'], all: 2 });
  });

  test('can be cancelled', async () => {
    const result = cancels();
    await eventually(() => noted('cancelled future').length > 0);
    gate('may cancel').open();
    expect(await result).toEqual(['Cancelled', 'NotReady']);
    expect(noted('cancelled future')).toEqual(['started', 'aborted']);
  });
});

describe.concurrent('map', () => {
  test('takes iterables and futures of them, and passes the rest whole', async () => {
    const rest = ['text', new Uint8Array([9]), { a: 0 }, [5, 6, 7]];
    expect(await maps()).toEqual({
      statics: [
        [1, ...rest],
        [2, ...rest],
      ],
      generator: [0, 1],
      future: ['x', 'y'],
      empty: [],
      allowed: [12, new Error('no 7')],
    });
  });

  test.for([
    ['lengths', MappingLengthMismatchError],
    ['late lengths', MappingLengthMismatchError],
    ['none', MappingMissingIterableError],
    ['endless', RunTooLargeError],
  ])('refuses: %s', ([how, error]) => expect(badMap({ how })).rejects.toThrow(error));

  test('feeds the next map item by item', async () => {
    expect(await pipelined()).toHaveLength(2);
  });

  test('batches many items, each with its own state and retries', async () => {
    const run = await large.start();
    expect(await run.result()).toEqual(range(1000).map((n) => (n === 7 ? 'no 7' : n * 2)));
    expect((await activityTypesOf(run.id)).length).toBeLessThan(1000);
  });

  test('gives each item an activity under batchSize: 1', async () => {
    const run = await unbatched.start();
    expect(await run.result()).toEqual(range(101));
    expect(await activityTypesOf(run.id)).toHaveLength(101);
  });
});

describe.concurrent('a runner', () => {
  test('that is sequential keeps the order of the calls', async () => {
    await inOrder();
    expect(noted('sequential')).toEqual(range(150).map((n) => ({ n, together: 1 })));
  });

  test('with maxWorkers bounds batched items too', async () => {
    await bounded();
    expect(noted('bounded')).toHaveLength(150);
    expect(Math.max(...noted('bounded').map(({ together }) => together))).toBe(3);
  });

  test("is the subflow's own", async () => {
    expect((await underSequential())[0]).toBe('sibling');
  });
});
