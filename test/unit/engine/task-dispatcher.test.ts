import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import type { Target } from '../../../src/core/definitions/definition.js';
import type { RunFuture } from '../../../src/core/futures/future.js';
import type {
  CancelledRuns,
  EarlyReports,
  Prepared,
  RunReport,
  TaskResponse,
} from '../../../src/core/runs/protocol.js';
import { Alarms } from '../../../workflows/engine/alarms.js';
import { commands } from '../../../workflows/engine/commands.js';
import { FlowScope } from '../../../workflows/engine/flow-scope.js';
import { Journal, type JournalState } from '../../../workflows/engine/journal.js';
import type { TaskItem } from '../../../workflows/engine/ready-queue.js';
import { type BatchResult, type EarlyReturn, TaskDispatcher } from '../../../workflows/engine/task-dispatcher.js';
import { ParkedTasks } from '../../../workflows/limits/parked-tasks.js';

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'] }));
afterEach(() => void vi.useRealTimers());

/** One request that the dispatcher has made. The test answers it. */
interface Sent {
  numbers: number[];
  runCounts: (number | undefined)[];
  isCancelled: boolean;
  early: EarlyReturn | undefined;
  reportEarly(reports: EarlyReports['reports']): void;
  answer(result: BatchResult): Promise<void>;
}

const range = (length: number): number[] => Array.from({ length }, (_, index) => index + 1);
const numbersOf = (sent: Sent[]): number[][] => sent.map(({ numbers }) => numbers);
const statesOf = (futures: RunFuture[]): string[] => futures.map(({ state }) => state.type);
const completed = (count = 1): BatchResult => ({ reports: range(count).map(() => ({})) });
const retryIn = (waitSeconds: number): RunReport => ({
  state: { type: 'SCHEDULED', name: 'AwaitingRetry', time: 0 },
  runCount: 1,
  waitSeconds,
});
const parkedAt = (id: string): RunReport => ({ ...retryIn(0), slot: { id } });
const LOST: BatchResult = { reports: [], lost: 'Heartbeat timeout' };

/** The dispatcher with its real neighbours, and a transport that only records. */
function setUp(settings: Partial<Prepared> = {}, saved?: JournalState) {
  const sent: Sent[] = [];
  const enqueued: Sent[] = [];
  const cancelled: CancelledRuns[] = [];
  const abandoned: string[] = [];
  const unstarted: string[] = [];
  const heldBack = new Set<string>();
  const engine = {
    journal: new Journal(saved),
    alarms: new Alarms(() => undefined),
    prepared: { routes: {}, poolsCalls: true, ...settings } as Prepared,
    isStopping: false,
    wake: () => undefined,
  };

  function record(list: Sent[], items: TaskItem[], early?: EarlyReturn) {
    const result = new Promise<BatchResult>((resolve) => {
      list.push({
        numbers: items.map(({ future }) => future.number),
        runCounts: items.map(({ progress }) => progress?.runCount),
        isCancelled: false,
        early,
        reportEarly(reports) {
          early!.onReports({ batchId: early!.batchId, reports });
          idle();
        },
        async answer(response: TaskResponse) {
          resolve(response);
          await result;
          idle();
        },
      });
    });
    const request = list.at(-1)!;
    const cancel = (): void => {
      request.isCancelled = true;
    };
    return { result, cancel };
  }

  const parkedTasks = new ParkedTasks(engine, { abandon: (id) => abandoned.push(id), verify: () => undefined });
  const dispatcher = new TaskDispatcher({
    engine,
    isFlowRun: true,
    parkedTasks,
    transport: {
      send: (items, _, early) => record(sent, items, early),
      cancelRuns: async (batches) => void cancelled.push(...batches),
      enqueueForSlots: (items) => record(enqueued, items).result,
      endWorkflowTask: () => Promise.resolve(),
    },
    holdsBack: ({ definition }) => heldBack.has(definition.name),
    applySlotUpdates: (updates) => Object.entries(updates).forEach((update) => parkedTasks.applyUpdate(...update)),
    noteUnstarted: (...run) => scope.noteUnstarted(...run),
  });
  const scope = new FlowScope('run.', {
    engine,
    tasks: dispatcher,
    subflows: { add: () => expect.unreachable() },
    reportUnstarted: (future, state) => unstarted.push(`${future.id} ${state.type}`),
  });

  /** What the engine does after each event, `ms` later. */
  function idle(ms = 0): void {
    vi.setSystemTime(Date.now() + ms);
    const { journal, alarms } = engine;
    for (let turn = journal.nextTurn(); turn; turn = journal.nextTurn()) journal.take(turn);
    alarms.ringDue();
    dispatcher.startWork();
    dispatcher.onIdle();
  }

  const target = (name: string) => ({ definition: { kind: 'task', name } }) as Target;
  const submit = (name = 'work', args: unknown[] = []) => scope.submit(target(name), args, []);
  const map = (size: number) => scope.map(target('work'), [range(size)], []).futures!;
  return {
    engine,
    dispatcher,
    parkedTasks,
    sent,
    enqueued,
    cancelled,
    abandoned,
    unstarted,
    heldBack,
    idle,
    submit,
    map,
  };
}

const atMost = (maxWorkers: number) => ({ runner: { kind: 'concurrent', maxWorkers } }) as Partial<Prepared>;

describe('sending', () => {
  test("keeps the order of the calls and the runner's bound", async () => {
    const { dispatcher, sent, idle, submit } = setUp(atMost(2));
    const futures = range(3).map(() => submit());
    idle();
    expect(numbersOf(sent)).toEqual([[1], [2]]);
    await sent[1]!.answer({ reports: [{ data: 'two' }] });
    expect(numbersOf(sent)).toEqual([[1], [2], [3]]);
    expect(statesOf(futures)).toEqual(['RUNNING', 'COMPLETED', 'RUNNING']);
    expect(await futures[1]).toBe('two');
    await sent[0]!.answer(completed());
    expect(dispatcher.isBusy).toBe(true);
    await sent[2]!.answer(completed());
    expect(dispatcher.isBusy).toBe(false);
  });

  test('has at most 300 activities in flight', () => {
    const { sent, idle, submit } = setUp({ routes: { work: { batchSize: 1 } } });
    range(301).forEach(() => submit());
    idle();
    expect(sent).toHaveLength(300);
  });

  test('probes a large map with single items, more of them as time passes, and batches it once one is fast', async () => {
    const { sent, idle, map } = setUp();
    map(400);
    idle();
    expect(numbersOf(sent)).toEqual([[1], [2], [3], [4]]);
    idle(400);
    expect(sent).toHaveLength(16);
    await sent[0]!.answer({ reports: [{ ms: 1 }], ms: 1 });
    expect(sent.slice(16).map(({ numbers }) => numbers.length)).toEqual([100, 100, 100, 84]);
    expect(numbersOf(sent).flat()).toEqual(range(400));
  });

  test('sends the items that a batch gave back before the rest', async () => {
    const { sent, idle, map } = setUp({ ...atMost(1), routes: { work: { batchSize: 3 } } });
    map(6);
    idle();
    await sent[0]!.answer({ reports: [{}, null, null] });
    expect(sent[1]!.numbers).toEqual([2, 3, 4]);
  });

  test('sends a retry when it is due, in the next execution too', async () => {
    const first = setUp();
    first.submit();
    first.idle();
    await first.sent[0]!.answer({ reports: [retryIn(10)] });
    expect(first.dispatcher.isBusy).toBe(false);

    const { sent, idle, submit } = setUp({}, structuredClone(first.engine.journal.save()));
    const future = submit();
    idle(9999);
    expect([sent, future.state.name]).toEqual([[], 'AwaitingRetry']);
    idle(1);
    expect(sent).toMatchObject([{ numbers: [1], runCounts: [1] }]);
  });
});

const sizesOf = (sent: Sent[]): number[] => sent.map(({ numbers }) => numbers.length);
const inBatchesOf = (batchSize: number): Partial<Prepared> => ({ routes: { work: { batchSize } } });
const FAST: BatchResult = { reports: [{ ms: 1 }], ms: 1 };

describe('many calls of a task', () => {
  test('are probed and batched as a map is', async () => {
    const { sent, idle, submit } = setUp();
    range(400).forEach(() => submit());
    idle();
    await sent[0]!.answer(FAST);
    expect(sizesOf(sent)).toEqual([1, 1, 1, 1, 100, 100, 100, 96]);
    expect(numbersOf(sent).flat()).toEqual(range(400));
  });

  test.for([
    ['100 of them', 100, {}],
    ['a run that 0.1.0 prepared', 200, { poolsCalls: undefined }],
  ] as const)('go out alone for %s', ([, count, settings]) => {
    const { sent, idle, submit } = setUp(settings);
    for (const name of ['a', 'b']) range(count).forEach(() => submit(name));
    idle();
    expect(sizesOf(sent)).toEqual(Array(Math.min(2 * count, 300)).fill(1));
  });

  test('are batched in small waves too, until all calls have ended', async () => {
    const { sent, idle, submit } = setUp(inBatchesOf(200));
    const wave = (count: number): void => {
      range(count).forEach(() => submit());
      idle();
    };
    wave(101);
    wave(3);
    await sent[0]!.answer(completed(101));
    await sent[1]!.answer(completed(3));
    wave(2);
    expect(sizesOf(sent)).toEqual([101, 3, 1, 1]);
  });

  test('pass no call of another task under the sequential runner', async () => {
    const { sent, idle, submit } = setUp({ ...atMost(1), ...inBatchesOf(200) });
    range(150).forEach((number) => submit(number === 61 ? 'other' : 'work'));
    idle();
    await sent[0]!.answer(completed(60));
    await sent[1]!.answer(completed());
    expect(sizesOf(sent)).toEqual([60, 1, 89]);
    expect(numbersOf(sent).flat()).toEqual(range(150));
  });

  test("do not keep another task's earlier call waiting", async () => {
    const { sent, idle, submit } = setUp({ ...atMost(2), ...inBatchesOf(101) });
    range(300).forEach((number) => submit(number === 102 ? 'other' : 'work'));
    idle();
    await sent[0]!.answer(completed(101));
    expect(sent[1]!.numbers).toEqual([102]);
  });
});

describe('a batch that reports early', () => {
  test('settles those runs, frees their lanes, and takes each run back once', async () => {
    const { sent, idle, map, submit } = setUp({ ...atMost(4), ...inBatchesOf(4) });
    const futures = map(4);
    submit('later');
    idle();
    sent[0]!.reportEarly([
      [1, { data: 'early' }],
      [2, retryIn(0)],
      [3, null],
    ]);
    expect(statesOf(futures)).toEqual(['RUNNING', 'COMPLETED', 'RUNNING', 'RUNNING']);
    expect(numbersOf(sent).slice(1)).toEqual([[4, 3], [5]]);
    sent[0]!.reportEarly([[3, null]]);
    await sent[0]!.answer({ reports: [{}, { data: 'again' }, retryIn(0), null] });
    expect([sent.length, await futures[1], ...statesOf(futures)]).toEqual([
      3,
      'early',
      'COMPLETED',
      'COMPLETED',
      'RUNNING',
      'RUNNING',
    ]);
  });

  test('is sent again without those runs when its worker is lost, and the third time run by run', async () => {
    const { sent, idle, map } = setUp(inBatchesOf(3));
    map(3);
    idle();
    sent[0]!.reportEarly([[0, {}]]);
    for (const index of [0, 1, 2]) await sent[index]!.answer(LOST);
    expect(numbersOf(sent)).toEqual([[1, 2, 3], [2, 3], [2, 3], [2]]);
  });

  test('is told of cancelled runs, and is cancelled once only those are left', () => {
    const { sent, cancelled, idle, map } = setUp(inBatchesOf(3));
    const futures = map(3);
    idle();
    futures[0]!.cancel();
    futures[2]!.cancel();
    idle();
    expect([cancelled, sent[0]!.isCancelled]).toEqual([[{ batchId: 1, numbers: [1, 3] }], false]);
    sent[0]!.reportEarly([[1, {}]]);
    expect([sent[0]!.isCancelled, ...statesOf(futures)]).toEqual([true, 'CANCELLED', 'COMPLETED', 'CANCELLED']);
  });

  test('is told of its last runs too when they are cancelled, and the flow waits for them to stop', async () => {
    const { dispatcher, sent, cancelled, idle, map } = setUp(inBatchesOf(2));
    const futures = map(2);
    idle();
    for (const future of futures) future.cancel();
    idle();
    expect([cancelled, dispatcher.hasUnsettledCalls]).toEqual([[{ batchId: 1, numbers: [1, 2] }], true]);
    await sent[0]!.answer({ reports: [] });
    expect(dispatcher.hasUnsettledCalls).toBe(false);
  });

  test('passes on the grants that a cancelled run brings back', async () => {
    const { sent, idle, map } = setUp(inBatchesOf(3));
    const futures = map(3);
    idle();
    sent[0]!.reportEarly([[1, parkedAt('t2')]]);
    futures[0]!.cancel();
    sent[0]!.reportEarly([[0, { slotNews: { t2: { type: 'granted', at: 1, held: true } } }]]);
    expect(numbersOf(sent)).toEqual([[1, 2, 3], [2]]);
  });

  test('is told when it has fewer lanes than it could use', () => {
    const { sent, idle, map } = setUp({ ...atMost(4), ...inBatchesOf(3) });
    map(6);
    idle();
    expect(sent.map(({ early }) => early!.isNarrow)).toEqual([false, true]);
  });

  test('gives way to batches that do not, in a flow that cannot roll over', () => {
    commands.directUse = 'a timer';
    onTestFinished(() => {
      commands.directUse = undefined;
    });
    const { sent, idle, map } = setUp(inBatchesOf(2));
    map(2);
    idle();
    range(5000).forEach(() => sent[0]!.reportEarly([]));
    map(2);
    idle();
    expect([sizesOf(sent), sent[1]!.early]).toEqual([[2, 2], undefined]);
  });

  test("gives way to single runs before Temporal's limit on signals", () => {
    const { sent, idle, map } = setUp(inBatchesOf(2));
    map(2);
    idle();
    range(5000).forEach(() => sent[0]!.reportEarly([]));
    map(2);
    idle();
    expect(sizesOf(sent)).toEqual([2, 1, 1]);
  });
});

test('after a lost worker, unfinished runs go out alone, and only one that loses its worker again crashes', async () => {
  const { sent, unstarted, idle, map, submit } = setUp({ poolsCalls: false, routes: { work: { batchSize: 3 } } });
  const futures = map(3);
  idle();
  submit('later');
  await sent[0]!.answer({ ...LOST, reports: [{}] });
  idle();
  expect(numbersOf(sent)).toEqual([[1, 2, 3], [2]]);
  await sent[1]!.answer(LOST);
  await sent[2]!.answer(completed());
  expect(numbersOf(sent)).toEqual([[1, 2, 3], [2], [3], [4]]);
  expect(statesOf(futures)).toEqual(['COMPLETED', 'CRASHED', 'COMPLETED']);
  expect(futures[1]!.state.message).toContain('Heartbeat timeout');
  expect(unstarted).toEqual(['run.2 CRASHED']);
});

describe('cancelling', () => {
  test('a queued run is never sent, and a running one ends when its activity does', async () => {
    const { sent, unstarted, idle, map } = setUp(atMost(1));
    const futures = map(2);
    idle();
    for (const future of futures) future.cancel();
    idle();
    expect([sent[0]!.isCancelled, ...statesOf(futures)]).toEqual([true, 'RUNNING', 'CANCELLED']);
    await sent[0]!.answer({ reports: [] });
    expect(statesOf(futures)).toEqual(['CANCELLED', 'CANCELLED']);
    expect([numbersOf(sent), unstarted]).toEqual([[[1]], ['run.2 CANCELLED']]);
  });

  test('a run that completes all the same keeps its result', async () => {
    const { sent, idle, submit } = setUp();
    const future = submit();
    idle();
    future.cancel();
    await sent[0]!.answer({ reports: [{ data: 7 }] });
    expect(await future).toBe(7);
  });

  test('a batch is cancelled only with its last item', () => {
    const { sent, idle, map } = setUp({ routes: { work: { batchSize: 2 } } });
    const futures = map(2);
    idle();
    futures[0]!.cancel();
    idle();
    expect([sent[0]!.isCancelled, ...statesOf(futures)]).toEqual([false, 'CANCELLED', 'RUNNING']);
    futures[1]!.cancel();
    expect(sent[0]!.isCancelled).toBe(true);
  });
});

describe('concurrency slots', () => {
  test('a call that is held back lets later calls pass', () => {
    const { sent, heldBack, idle, submit } = setUp();
    heldBack.add('guarded');
    submit('guarded');
    submit();
    idle();
    expect(numbersOf(sent)).toEqual([[2]]);
    heldBack.clear();
    idle();
    expect(numbersOf(sent)).toEqual([[2], [1]]);
  });

  test.each([
    [1002, '', 1000],
    [4, 'x'.repeat(3_000_000), 2],
  ])(
    '%i calls under a declared limit join its wait queue in bounded parts, in turn',
    async (count, argument, first) => {
      const { dispatcher, enqueued, idle, submit } = setUp({
        routes: { work: { declaresLimits: true, batchSize: 1 } },
      });
      const futures = range(count).map(() => submit('work', [argument]));
      idle();
      expect(numbersOf(enqueued)).toEqual([range(first)]);
      futures[first]!.cancel();
      await enqueued[0]!.answer({ reports: range(first).map((n) => parkedAt(`t${n}`)) });
      expect([numbersOf(enqueued.slice(1)), dispatcher.isBusy]).toEqual([[[count]], true]);
    },
  );

  test('a tagged map joins the wait queue together, is sent as slots are granted, and leaves it if cancelled', async () => {
    const { dispatcher, parkedTasks, sent, enqueued, abandoned, idle, map } = setUp({
      routes: { work: { tags: ['db'] } },
    });
    const granted = { type: 'granted', at: 1, held: true } as const;
    const futures = map(5);
    idle();
    expect([numbersOf(enqueued), sent, dispatcher.isBusy]).toEqual([[range(5)], [], true]);
    await enqueued[0]!.answer({ reports: range(5).map((n) => parkedAt(`t${n}`)), slotNews: { t1: granted } });
    expect(numbersOf(sent)).toEqual([[1]]);
    futures[1]!.cancel();
    parkedTasks.applyUpdate('t3', granted);
    idle();
    expect([numbersOf(sent), abandoned]).toEqual([[[1], [3]], ['t2']]);
  });
});
