import { copyFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  allowFailure,
  cancelFlowRun,
  Failed,
  flow,
  type FlowRun,
  INPUTS,
  materialize,
  pauseFlowRun,
  restartFlowRun,
  resumeFlowRun,
  runtime,
  shield,
  sleep,
  suspendFlowRun,
  task,
  transaction,
  UsageError,
} from 'tenuto';
import { connect } from 'tenuto/client';
import { describe, expect, test } from 'vitest';
import { retryRun } from '../../../src/features/flow-runs/node/run-control.js';
import { aborted, atGate, echo, fail, gate, note, noted, record } from '../../fixtures/engine/probes.js';
import { activityTypesOf, historiesOf } from '../../support/histories.js';
import { afterFile, eventually, fixture, IS_LONG_RUN, startTenuto } from '../../support/index.js';
import { tempProject, testBackend, uniqueName } from '../../support/index.js';
import { useStrictServer } from '../../support/strict-server.js';

if (IS_LONG_RUN) await useStrictServer();
// Most runs here roll over, many of them in the middle of a commit or a rollback.
process.env.TENUTO_ROLLOVER_EVENTS = '20';
process.env.TENUTO_LOG_LEVEL = 'fatal';
const client = await connect();
afterFile(client.close);

type Log = { log: string };
const range = (length: number) => Array.from({ length }, (_, index) => index);
const inState = (run: FlowRun, name: string) => eventually(async () => (await run.fetchState()).name === name);
const statesOf = async (id: string) =>
  (await client.flowRuns.inspect(id)).taskRuns.map(({ taskName, state }) => `${taskName} ${state.name}`);

const HOOKS = {
  retryDelaySeconds: 0,
  onCommit: ({ args: [log, item] }) => note(log, `commit ${item}`),
  onRollback({ args: [log, item], result }) {
    if (item === 'stuck' || (item === 'flaky' && note(`${log} tries`) < 3)) throw new Error('The desk is closed.');
    note(log, `undo ${result}`);
  },
};
const book = task({ name: 'book', ...HOOKS }, (log: string, item: string | number) => {
  note(log, `do ${item}`);
  return item;
});
const bookAtGate = task({ name: 'book-at-gate', ...HOOKS }, async (log: string, item: string) => {
  note(log, `do ${item}`);
  await gate(log).opened;
  return item;
});
const bookDespiteAbort = task({ name: 'book-despite-abort', ...HOOKS }, async (log: string, item: string) => {
  note(log, `do ${item}`);
  await aborted();
  return item;
});
const open = task('open', (log: string) => gate(log).open());
const failTimes = task('fail-times', (log: string, times: number) => {
  if (note(`${log} failures`) <= times) throw new Error('Not yet.');
});
const agency = task({ name: 'agency', retries: 1 }, async (log: string) => {
  await book(log, `inner ${runtime.taskRun!.runCount}`);
  await failTimes(log, 1);
});
const messageOf = (error: Error) => error.message;

const leg = flow('leg', async ({ log, item, fails }: Log & { item: string; fails?: boolean }) => {
  await book(log, item);
  return fails ? Failed({ message: 'No leg.' }) : item;
});
const everyKind = flow('every-kind', ({ log, fails }: Log & { fails: boolean }) =>
  transaction(async () => {
    await book(log, 'first');
    await transaction(() => book(log, 'nested'));
    await transaction(async () => {
      await book(log, 'caught');
      await fail('inner');
    }).catch(messageOf);
    await leg({ log, item: 'leg' });
    await leg({ log, item: 'bad leg', fails: true }).catch(messageOf);
    await agency(log);
    await book.with({ local: true })(log, 'local');
    return fails ? fail('No seats.') : 'booked';
  }),
);
const BEFORE_THE_END = [
  'do first',
  'do nested',
  'do caught',
  'undo caught',
  'do leg',
  'do bad leg',
  'undo bad leg',
  'do inner 1',
  'undo inner 1',
  'do inner 2',
  'do local',
];
const KEPT = ['first', 'nested', 'leg', 'inner 2', 'local'];

const sideBySide = flow('side-by-side', async () => {
  const block = (log: string, fails: boolean) =>
    transaction(async () => {
      await book(log, 1);
      await book(log, 2);
      if (fails) throw new Error('No seats.');
    });
  await Promise.allSettled([block('left', true), block('right', false), book('outside', 1)]);
  return 'done';
});
const straggling = flow('straggling', async ({ log }: Log) => {
  let stray: Promise<unknown> | undefined;
  const error = await transaction(async () => {
    stray = bookAtGate(log, 'slow').then(() => book(log, 'too late'));
    await Promise.all([stray, fail('No seats.').finally(() => void open.submit(log))]);
  }).catch(messageOf);
  return [error, await stray!.catch(messageOf)];
});
const unawaited = flow('unawaited', async ({ log }: Log) => {
  const futures: ReturnType<typeof book.submit>[] = [];
  const unseen = await transaction(() => {
    futures.push(book.submit(log, 'unseen'));
    void fail.submit('Nobody looked.');
  }).catch(messageOf);
  await transaction(() => {
    futures.push(book.submit(log, 'allowed'));
    void echo.submit(allowFailure(fail.submit('Allowed.')));
  });
  const returned = await transaction(() => Failed({ message: 'Returned.' })).catch(messageOf);
  return [unseen, returned, ...futures.map(({ state }) => state.name)];
});
const untilNoted = task('until-noted', async (log: string, count: number) => {
  while (noted(log).length < count) await sleep({ seconds: 0.01 });
});
const failingFast = flow('failing-fast', ({ log }: Log) =>
  transaction(async () => {
    const futures = bookDespiteAbort.with({ batchSize: 2 }).map(log, ['a', 'b']);
    await untilNoted(log, 2);
    futures.cancel();
    await fail('No seats.');
  }),
);
const partly = flow('partly', ({ log }: Log) =>
  transaction(async () => {
    await book(log, 'first');
    await leg({ log, item: 'stuck', fails: true }).catch(messageOf);
    await book(log, 'stuck');
    await book(log, 'flaky');
    await fail('No seats.');
  }),
);
const suspending = flow('suspending', ({ log }: Log) =>
  transaction(async () => {
    await book(log, 'before');
    await suspendFlowRun();
    await book(log, 'after');
    await fail('No seats.');
  }),
);
const many = flow('many', ({ log, size }: Log & { size: number }) =>
  transaction(async () => {
    await book.map(log, range(size));
    await record(`${log} booked`);
    await pauseFlowRun();
  }),
);
const manyBlocks = flow('many-blocks', ({ log, size }: Log & { size: number }) =>
  Promise.all(
    range(size).map((n) =>
      transaction(async () => {
        await book(log, n);
        await sleep({ seconds: 3600 });
      }),
    ),
  ),
);

describe.concurrent('a block', () => {
  test('commits inner blocks, subflows and inner tasks with the outermost, earliest first', async () => {
    expect(await everyKind({ log: 'commit', fails: false })).toBe('booked');
    expect(noted('commit')).toEqual([...BEFORE_THE_END, ...KEPT.map((item) => `commit ${item}`)]);
  });

  test('rolls them back latest first, through rollovers, and they read RolledBack', async () => {
    const run = await everyKind.start({ log: 'undo', fails: true });
    await expect(run.result()).rejects.toThrow('No seats.');
    expect(noted('undo')).toEqual([...BEFORE_THE_END, ...KEPT.toReversed().map((item) => `undo ${item}`)]);
    expect((await historiesOf(run.id)).length).toBeGreaterThan(2);
    expect(await statesOf(run.id)).toEqual([
      'book RolledBack',
      'book RolledBack',
      'book RolledBack',
      'fail Failed',
      'agency RolledBack',
      'book RolledBack',
      'fail Failed',
    ]);
    const { subflows } = await client.flowRuns.inspect(run.id);
    expect(subflows.map(({ state }) => state.name)).toEqual(['RolledBack', 'Failed']);
    for (const { id } of subflows) expect(await statesOf(id)).toEqual(['book RolledBack']);
  });

  test('keeps its own tasks beside another, and outside any a task commits by itself', async () => {
    await sideBySide();
    expect(noted('left')).toEqual(['do 1', 'do 2', 'undo 2', 'undo 1']);
    expect(noted('right')).toEqual(['do 1', 'do 2', 'commit 1', 'commit 2']);
    expect(noted('outside')).toEqual(['do 1', 'commit 1']);
  });

  test('lets a running task end first, and runs no later call of its branch', async () => {
    const refusal = 'Task "book" was not run, because the transaction around it has failed.';
    expect(await straggling({ log: 'straggling' })).toEqual(['No seats.', refusal]);
    expect(noted('straggling')).toEqual(['do slow', 'undo slow']);
  });

  test('waits for the items of a batch that it has cancelled, and rolls back those that completed', async () => {
    await expect(failingFast({ log: 'fast' })).rejects.toThrow('No seats.');
    expect(noted('fast').toSorted()).toEqual(['do a', 'do b', 'undo a', 'undo b']);
  });

  test('fails over a run that nobody looked at, and over a state that it returns', async () => {
    expect(await unawaited({ log: 'unawaited' })).toEqual(['Nobody looked.', 'Returned.', 'RolledBack', 'Completed']);
    expect(noted('unawaited')).toEqual(['do unseen', 'undo unseen', 'do allowed', 'commit allowed']);
  });

  test('retries a hook, goes on past one that fails for good, and names that in the state', async () => {
    const run = await partly.start({ log: 'partly' });
    const failure = (name: string) => `The onRollback of task "book" (run ${name}) failed: Error: The desk is closed.`;
    expect((await run.wait()).message).toBe(`RangeError: No seats. ${failure('book-1')} ${failure('book-3')}`);
    expect(noted('partly').slice(4)).toEqual(['undo flaky', 'undo first']);
    expect(await statesOf(run.id)).toEqual([
      'book RolledBack',
      'book RollbackFailed',
      'book RolledBack',
      'fail Failed',
    ]);
  });

  test('outlasts a suspension', async () => {
    const run = await suspending.start({ log: 'suspending' });
    await inState(run, 'Suspended');
    await resumeFlowRun(run.id);
    await expect(run.result()).rejects.toThrow('No seats.');
    expect(noted('suspending')).toEqual(['do before', 'do after', 'undo after', 'undo before']);
  });

  test('rolls back the items of a large map in few activities, in a run that cannot roll over', async () => {
    const size = IS_LONG_RUN ? 10_000 : 1500;
    const run = await many.start({ log: 'many', size });
    await inState(run, 'Paused');
    await cancelFlowRun(run.id);
    expect((await run.wait()).name).toBe('Cancelled');
    expect(noted('many').slice(size).sort()).toEqual(
      range(size)
        .map((n) => `undo ${n}`)
        .sort(),
    );
    expect((await activityTypesOf(run.id)).filter((type) => type === 'tenuto:transaction')).toHaveLength(32);
    expect(new Set(await statesOf(run.id))).toEqual(new Set(['book RolledBack', 'record RolledBack']));
  });

  test.runIf(IS_LONG_RUN)('is one of thousands that a cancellation rolls back', { timeout: 300_000 }, async () => {
    const run = await manyBlocks.start({ log: 'many blocks', size: 3000 });
    await eventually(
      async () => (await statesOf(run.id)).filter((state) => state === 'book Completed').length === 3000,
      { timeoutMs: 200_000 },
    );
    await cancelFlowRun(run.id);
    expect((await run.wait()).name).toBe('Cancelled');
    expect(noted('many blocks')).toHaveLength(6000);
    expect((await activityTypesOf(run.id)).filter((type) => type === 'tenuto:transaction').length).toBeLessThan(100);
  });
});

const retried = flow({ name: 'retried', retries: 1 }, async ({ log }: Log) => {
  await transaction(() => book(log, 'kept'));
  await transaction(async () => {
    await book(log, 'redone');
    await leg({ log, item: 'leg' });
    await failTimes(log, 2);
  });
});
const unhandled = flow('unhandled', ({ log }: Log) => {
  void transaction(async () => {
    await book(log, 'seat');
    await failTimes(log, 1);
  });
  return 'done';
});
const price = task({ name: 'price', cachePolicy: INPUTS }, (log: string) => note(log));
const table = materialize(
  ({ args: [log] }) => `db://transactions/${log}`,
  'table',
  (log: string) => price(`${log} inner`),
);
const stored = flow('stored', ({ log, fails }: Log & { fails: boolean }) =>
  transaction(async () => {
    const values = [await price(log), await table(log)];
    return fails ? fail('No seats.') : values;
  }),
);

describe.concurrent('what was rolled back', () => {
  test('is redone by a retry, which neither redoes nor commits again what was committed', async () => {
    const run = await retried.start({ log: 'retried' });
    await expect(run.result()).rejects.toThrow('Not yet.');
    await retryRun(await testBackend(), run.id);
    await run.result();
    const failed = ['do redone', 'do leg', 'undo leg', 'undo redone'];
    const last = ['do redone', 'do leg', 'commit redone', 'commit leg'];
    expect(noted('retried')).toEqual(['do kept', 'commit kept', ...failed, ...failed, ...last]);
  });

  test('is redone after an unhandled rejection, which keeps the end of the rollback from the flow', async () => {
    const run = await unhandled.start({ log: 'unhandled' });
    expect((await run.wait()).name).toBe('Failed');
    await retryRun(await testBackend(), run.id);
    await run.result();
    expect(noted('unhandled')).toEqual(['do seat', 'undo seat', 'do seat', 'commit seat']);
  });

  test('is redone by a rerun too', async () => {
    const run = await retried.with({ retries: 0 }).start({ log: 'rerun' });
    await run.wait();
    note('rerun failures');
    const from = (await client.flowRuns.inspect(run.id)).taskRuns.at(-1)!.id;
    await (await client.flowRuns.rerun(run.id, { from })).result();
    expect(noted('rerun').slice(6)).toEqual(['do redone', 'do leg', 'commit redone', 'commit leg']);
  });

  test('is neither in the cache nor a materialization, and what was committed is', async () => {
    const log = uniqueName('stored');
    await expect(stored({ log, fails: true })).rejects.toThrow('No seats.');
    await expect(client.assets.inspect(`db://transactions/${log}`)).rejects.toThrow(log);
    expect(await stored({ log, fails: false })).toEqual([2, 2]);
    await expect(stored({ log, fails: true })).rejects.toThrow('No seats.');
    expect([noted(log).length, noted(`${log} inner`).length]).toEqual([2, 2]);
    expect((await client.assets.inspect(`db://transactions/${log}`)).history).toMatchObject([{ status: 'succeeded' }]);
  });
});

const waitingLeg = flow('waiting-leg', async ({ log }: Log) => {
  await book(log, 'stuck');
  await book(log, 'leg');
  await pauseFlowRun();
});
const stoppable = flow('stoppable', async ({ log }: Log) => {
  try {
    await transaction(async () => {
      await book(log, 'first');
      await Promise.allSettled([waitingLeg({ log }), bookDespiteAbort(log, 'stubborn')]);
    });
  } finally {
    await shield(async () => {
      await sleep({ seconds: 0.01 });
      await transaction(() => leg({ log, item: 'clean-up' }));
    });
    await book(log, 'unshielded');
  }
});
const awaitedInTurn = flow('awaited-in-turn', async ({ log }: Log) => {
  const blocks = [['a', 'b', 'c'], []].map((items) =>
    transaction(async () => {
      for (const item of items) await book(log, item);
      await (items.length > 0 ? pauseFlowRun() : sleep({ seconds: 3600 }));
    }),
  );
  for (const block of blocks) await block;
});
const overdue = flow({ name: 'overdue', timeoutSeconds: 1 }, ({ log }: Log) =>
  transaction(async () => {
    await shield(() => book(log, 'first'));
    await sleep({ seconds: 3600 });
  }),
);
const tidy = flow('tidy', async ({ log }: Log) => {
  const underWay = shield(() => atGate(log));
  try {
    await pauseFlowRun();
  } finally {
    await shield(async () => record(`${log} tidied`, await underWay));
  }
});
const endless = flow('endless', async ({ log }: Log) => {
  for (;;) await shield(() => record(log).then(() => sleep({ seconds: 3600 }))).catch(messageOf);
});

describe.concurrent('a run that is stopped', () => {
  test('rolls back its subflow and a task that ignored the abort, and then cleans up behind a shield', async () => {
    const run = await stoppable.start({ log: 'stopped' });
    await eventually(() => noted('stopped').length === 4);
    await eventually(async () => (await client.flowRuns.inspect(run.id)).subflows[0]?.state.name === 'Paused');
    await cancelFlowRun(run.id);
    const { name, message } = await run.wait();
    expect([name, message]).toEqual([
      'Cancelled',
      expect.stringContaining('The onRollback of task "book" (run book-1)'),
    ]);
    expect(noted('stopped').slice(4)).toEqual([
      'undo leg',
      'undo stubborn',
      'undo first',
      'do clean-up',
      'commit clean-up',
    ]);
  });

  test('rolls back although nothing awaits one of its blocks yet', async () => {
    const run = await awaitedInTurn.start({ log: 'in turn' });
    await inState(run, 'Paused');
    await cancelFlowRun(run.id);
    expect((await run.wait()).name).toBe('Cancelled');
    expect(noted('in turn').slice(3)).toEqual(['undo c', 'undo b', 'undo a']);
  });

  test('by its timeout rolls back too', async () => {
    expect((await overdue.submit({ log: 'overdue' }).wait()).name).toBe('TimedOut');
    expect(noted('overdue')).toEqual(['do first', 'undo first']);
  });

  test('in a pause reaches its finally, and does not cancel what is behind a shield', async () => {
    const run = await tidy.start({ log: 'tidy' });
    await inState(run, 'Paused');
    await cancelFlowRun(run.id);
    await inState(run, 'Cancelling');
    gate('tidy').open();
    expect((await run.wait()).name).toBe('Cancelled');
    expect(noted('tidy tidied')).toEqual(['tidy']);
  });

  test.runIf(IS_LONG_RUN)(
    'ends when the grace period does, whatever its shields do',
    { timeout: 120_000 },
    async () => {
      const run = await endless.start({ log: 'endless' });
      await eventually(() => noted('endless').length > 0);
      await cancelFlowRun(run.id);
      expect((await run.wait()).name).toBe('Cancelled');
      expect(noted('endless')).toHaveLength(1);
    },
  );
});

type Keyed = Log & { key: string; item: string };
const keyed = flow('keyed', ({ log, key, item, waits }: Keyed & { waits?: boolean }) =>
  transaction(
    async () => {
      await book(log, item);
      if (waits) await suspendFlowRun();
      return { item, at: new Date(0) };
    },
    { key },
  ),
);
const keysWithin = flow('keys-within', async ({ log, key }: Log & { key: string }) => {
  const once = (item: string, suffix: string) => transaction(() => book(log, item), { key: key + suffix });
  await transaction(async () => {
    await once('undone', 'a');
    await keyed({ log, key: `${key}b`, item: 'undone in a subflow' });
    throw new Error('No seats.');
  }).catch(messageOf);
  const values = await transaction(async () => [
    ...(await Promise.all([once('a', 'a'), once('a again', 'a')])),
    (await keyed({ log, key: `${key}b`, item: 'b' })).item,
  ]);
  const inItself = await transaction(() => once('never', 'c'), { key: `${key}c` }).catch(messageOf);
  const inSubflow = await transaction(() => keyed({ log, key, item: 'never' }), { key }).catch(messageOf);
  return [...values, await once('b again', 'b'), inItself, inSubflow];
});

const besideFailure = flow('beside-failure', ({ log, key }: Log & { key: string }) =>
  transaction(async () => {
    let first!: Promise<unknown>;
    const failing = transaction(async () => {
      first = transaction(() => book(log, 'undone'), { key });
      await first;
      await fail('No seats.');
    }).catch(messageOf);
    await first;
    const [value] = await Promise.all([transaction(() => book(log, 'kept'), { key }), failing]);
    return value;
  }),
);
const nextSeat = task('next-seat', (log: string) => note(log));
const passengers = flow('passengers', async ({ log }: Log) => {
  const seatFor = (name: string) =>
    transaction(
      async () => {
        const seat = await nextSeat(log);
        if (name === 'second') await failTimes(log, 1);
        return seat;
      },
      { key: `${log} ${name}` },
    );
  return [await seatFor('first'), await seatFor('second')];
});
const approvals = flow({ name: 'approvals', retries: 1 }, async ({ log }: Log) => {
  await transaction(() => pauseFlowRun(), { key: log });
  await failTimes(log, 1);
  await pauseFlowRun();
});

describe.concurrent('a block that is skipped', () => {
  test('lends its results to no like call in a retry or a rerun', async () => {
    const [retry, rerun] = await Promise.all(
      range(2).map(async () => {
        const run = await passengers.start({ log: uniqueName('seats') });
        await expect(run.result()).rejects.toThrow('Not yet.');
        return run;
      }),
    );
    await retryRun(await testBackend(), retry!.id);
    const from = (await client.flowRuns.inspect(rerun!.id)).taskRuns.at(-1)!.id;
    const again = await client.flowRuns.rerun(rerun!.id, { from });
    expect([await retry!.result(), await again.result()]).toEqual(Array(2).fill([1, 3]));
  });

  test('lends the answer to its pause to no other in a retry', async () => {
    const run = await approvals.start({ log: uniqueName('approvals') });
    await inState(run, 'Paused');
    await resumeFlowRun(run.id);
    await eventually(async () => (await client.flowRuns.inspect(run.id)).runCount === 2);
    await eventually(async () => ['Paused', 'Completed'].includes((await run.fetchState()).name));
    expect((await run.fetchState()).name).toBe('Paused');
    await resumeFlowRun(run.id);
    await run.result();
  });
});

describe.concurrent('blocks with one key', () => {
  test('do not give the value of one that may yet be rolled back', async () => {
    expect(await besideFailure({ log: 'beside', key: uniqueName('key') })).toBe('kept');
    expect(noted('beside')).toEqual(['do undone', 'undo undone', 'do kept', 'commit kept']);
  });

  test('take turns through a suspension, a cancellation and a commit, and are then skipped', async () => {
    const [log, key] = ['turns', uniqueName('key')];
    const first = await keyed.start({ log, key, item: 'first', waits: true });
    await inState(first, 'Suspended');
    const second = await keyed.start({ log, key, item: 'second', waits: true });
    // Only a run that waits for a slot sets a timer, to check on the limiter.
    await eventually(async () =>
      (await historiesOf(second.id)).flat().some((event) => event.timerStartedEventAttributes),
    );
    await cancelFlowRun(first.id);
    await inState(second, 'Suspended');
    const third = await keyed.start({ log, key, item: 'third' });
    await resumeFlowRun(second.id);
    const value = { item: 'second', at: new Date(0) };
    expect([await second.result(), await third.result()]).toEqual([value, value]);
    expect(noted(log)).toEqual(['do first', 'undo first', 'do second', 'commit second']);
  });

  test('commit with the outermost block, and never wait for it', async () => {
    const refusal = expect.stringContaining('is held by a transaction around this one');
    const values = await keysWithin({ log: 'within', key: uniqueName('key') });
    expect(values).toEqual(['a', 'a', 'b', { item: 'b', at: new Date(0) }, refusal, refusal]);
    expect(noted('within').slice(4)).toEqual(['do a', 'do b', 'commit a', 'commit b']);
  });
});

const inTask = task('in-task', () => transaction(() => 1));
const privately = task('privately', () => task({ name: 'private', onRollback: () => undefined }, () => 1)());
const mistaken = flow('mistaken', () =>
  Promise.all(
    [
      inTask(),
      transaction(() => privately()),
      transaction(() => 1, { keys: 'a' } as never),
      transaction(Promise.resolve() as never),
      transaction(() => restartFlowRun()),
    ].map((call) => call.catch(messageOf)),
  ),
);
const plain = flow('plain', () => echo(1));

describe.concurrent('elsewhere', () => {
  test('a mistake gets its cause and its fix, and a shield only calls its function', async () => {
    await expect(transaction(() => 1)).rejects.toThrow(UsageError);
    expect(await shield(() => 1)).toBe(1);
    expect(await mistaken()).toEqual([
      expect.stringContaining('Only a flow can open a transaction'),
      expect.stringContaining('Move that to module level'),
      expect.stringContaining('"key"'),
      expect.stringContaining('needs the work as a function'),
      expect.stringContaining('cannot be called while a transaction is open'),
    ]);
  });

  test('a flow that uses none of this has nothing of it in its history', async () => {
    const run = await plain.start();
    await run.result();
    expect(await activityTypesOf(run.id)).toEqual(['echo']);
    const texts: string[] = [];
    for (const event of (await historiesOf(run.id)).flat()) {
      const payloads =
        event.activityTaskScheduledEventAttributes?.input ?? event.activityTaskCompletedEventAttributes?.result;
      texts.push(...(payloads?.payloads ?? []).map(({ data }) => Buffer.from(data!).toString()));
    }
    expect(texts).toEqual(Array(2).fill(expect.not.stringMatching(/inTransaction|staged/)));
  });
});

function ledger() {
  const cwd = tempProject();
  copyFileSync(fixture('transactions/ledger.ts'), join(cwd, 'flows.ts'));
  const env = { WORK: cwd, TENUTO_HEARTBEAT_TIMEOUT_SECONDS: '4' };
  const run = (name: string, id: string, parameters: object, more = {}) => {
    const given = Object.entries(parameters).flatMap(([key, value]) => ['-p', `${key}=${JSON.stringify(value)}`]);
    return startTenuto(['run', `flows.ts:${name}`, '--id', id, ...given], { cwd, env: { ...env, ...more } });
  };
  const lines = () => (existsSync(join(cwd, 'log')) ? readFileSync(join(cwd, 'log'), 'utf8').trim().split('\n') : []);
  return { id: uniqueName('trip'), run, lines };
}

describe.runIf(IS_LONG_RUN)('in processes of their own', { timeout: 240_000 }, () => {
  test.concurrent.each([
    ['do b', true, ['do a', 'do b', 'do b', 'do c', 'undo c', 'undo b', 'undo a']],
    ['undo b', true, ['do a', 'do b', 'do c', 'undo c', 'undo b', 'undo b', 'undo a']],
    ['commit b', false, ['do a', 'do b', 'do c', 'commit a', 'commit b', 'commit b', 'commit c']],
  ])('a SIGKILL at "%s" repeats only that', async (line, fails, expected) => {
    const { id, run, lines } = ledger();
    const parameters = { items: ['a', 'b', 'c'], fails, key: id };
    const first = run('trip', id, parameters, { STALL_AT: line });
    await eventually(() => lines().includes(line));
    await first.kill();
    expect((await run('trip', id, parameters).exited).code).toBe(fails ? 1 : 0);
    expect(lines()).toEqual(expected);
  });

  test.concurrent('a hook that kills every worker fails for good, and the others run', async () => {
    const { id, run, lines } = ledger();
    const start = () => run('trip', id, { items: ['a', 'poison', 'c'], fails: true }).exited;
    let outcome = await start();
    while (outcome.signal) outcome = await start();
    expect((await client.flowRuns.inspect(id)).state.message).toContain('It lost its worker again and again');
    expect(lines().slice(3)).toEqual(['undo c', 'undo a']);
  });

  test.concurrent('a run that lost its turn with its worker rolls back, and gives the value of the other', async () => {
    const { id, run, lines } = ledger();
    const late = { items: ['late'], fails: false, key: id };
    const first = run('trip', id, late, { STALL_AT: 'do late', TENUTO_LEASE_SECONDS: '6' });
    await eventually(() => lines().length > 0);
    await first.kill();
    expect(await keyed({ log: id, key: id, item: 'other' })).toMatchObject({ item: 'other' });
    expect(JSON.parse((await run('trip', id, late).exited).stdout)).toMatchObject({ item: 'other' });
    expect(lines()).toEqual(['do late', 'do late', 'undo late']);
  });

  test.concurrent('a terminated run frees its key', async () => {
    const key = uniqueName('key');
    const first = await keyed.start({ log: key, key, item: 'first', waits: true });
    await inState(first, 'Suspended');
    await (await testBackend()).temporal.workflow.getHandle(first.id).terminate();
    expect(await keyed({ log: key, key, item: 'second' })).toMatchObject({ item: 'second' });
  });

  test.concurrent('a task that a thread calls takes part', async () => {
    const { id, run, lines } = ledger();
    await run('threaded', id, {}).exited;
    expect(lines()).toEqual(['do in a thread', 'do last', 'undo last', 'undo in a thread']);
  });
});
