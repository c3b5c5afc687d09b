import { flow, INPUTS, registerClass, runtime, task } from 'tenuto';
import { connect } from 'tenuto/client';
import { describe, expect, test } from 'vitest';
import { z, ZodError } from 'zod';
import { charge } from '../../fixtures/engine/billing.js';
import { echo, note, noted } from '../../fixtures/engine/probes.js';
import { sortsInThread } from '../../fixtures/engine/sorting.js';
import { eventually } from '../../support/eventually.js';

class HttpError extends Error {
  status = 404;
  isMissing() {
    return this.status === 404;
  }
}
class NotFound extends HttpError {}
class Declined extends Error {}

const find = task('find', () => {
  throw new NotFound('no such user');
});
const parse = task('parse', () => z.number().parse('x'));
const abort = task('abort', () => AbortSignal.abort().throwIfAborted());
const inner = flow('inner', () => {
  throw new NotFound('no such page');
});
const finds = flow('finds', () => find());

const caught = (call: Promise<unknown>) => call.catch((error) => error);
const attempt = (use: () => unknown) => caught(Promise.resolve().then(use));

const catches = flow('catches', async () => {
  const [own, nested, zod, dom, other] = await Promise.all([find(), inner(), parse(), abort(), charge()].map(caught));
  return {
    flattened: zod.flatten().formErrors.length,
    inLibrary: z.instanceof(NotFound).safeParse(nested).success,
    own: [own instanceof HttpError && own.isMissing(), own instanceof NotFound, own instanceof Declined],
    nested: nested instanceof NotFound,
    zod: [zod instanceof ZodError, own instanceof ZodError, zod.issues.length],
    code: dom.code,
    namesake: String(await attempt(() => other instanceof Declined)),
  };
});

class Price {
  round = Math.round;
  constructor(readonly cents: number) {}
  valueOf() {
    return this.cents;
  }
}
class KnownPrice extends Price {}
registerClass(KnownPrice);

const quotePrices = task({ name: 'quote', cachePolicy: INPUTS }, () => {
  note('quote');
  return { price: new Price(5), known: new KnownPrice(7) };
});
const prices = flow('prices', async () => {
  await quotePrices();
  const { price, known } = await quotePrices();
  const uses = [() => +price, () => price.round(1), () => echo(price)];
  const errors = await Promise.all(uses.map(attempt));
  return { price, facts: [price instanceof Price, +known], errors: errors.map(String) };
});

const match = task('match', (text: string) => text.match(/(?<year>\d{4})/)!);
const matches = flow('matches', async () => {
  const found = await echo(await match('in 2024'));
  return [found.groups!.year, found.index];
});

const pages = task({ name: 'pages', retries: 1 }, async function* () {
  yield 1;
  if (runtime.taskRun!.runCount === 1) throw new Error('a lost page');
  yield 2;
});
const rows = task({ name: 'rows', retries: 1, onFailure: () => note('rows', 'onFailure') }, function* () {
  yield note('rows', 'body');
  throw new Error('no more');
});
const endless = task({ name: 'endless', timeoutSeconds: 0.05 }, async function* () {
  try {
    for (;;) yield await new Promise(setImmediate);
  } finally {
    note('endless');
  }
});
const paging = flow('paging', () => pages());

const enrich = task('enrich', (row: { id: number; tier?: string }) => {
  row.tier = 'gold';
});
const enriches = flow('enriches', async () => {
  await enrich.map([{ id: 1 }, { id: 2 }]);
  await echo({ id: 3 });
  return 'done';
});

const request = task('request', () => {
  const config = { url: '/orders', auth: { password: 'hunter2' }, validateStatus() {} };
  throw Object.assign(new Error('refused'), { config });
});
const requests = flow('requests', () => request().catch(() => 'caught'));

describe.concurrent('with no registration', () => {
  test('a flow knows the class and the fields of an error, and takes no other class for it', async () => {
    expect(await catches()).toEqual({
      flattened: 1,
      inLibrary: true,
      own: [true, true, false],
      nested: true,
      zod: [true, false, 1],
      code: 20,
      namesake: expect.stringContaining('two classes have that name'),
    });
  });

  test("a script knows the class of a flow's error", async () => {
    for (const error of await Promise.all([caught(finds()), caught(inner())])) {
      expect([error instanceof Declined, error instanceof NotFound, error.isMissing()]).toEqual([false, true, true]);
    }
  });

  test("an instance in a task's result gives its data, and all else throws", async () => {
    const { price, facts, errors } = await prices();
    expect([price.cents, ...facts, noted('quote').length]).toEqual([5, true, 7, 1]);
    expect(errors).toEqual([
      expect.stringMatching(/valueOf\(\)\. result\.price in the result of task "quote".*registerClass\(Price\)$/),
      expect.stringContaining('result.price.round in the result of task "quote" is a function'),
      expect.stringMatching(/task "echo".*args\[0\] is an instance of Price.*registerClass\(Price\)$/),
    ]);
  });

  test('a match keeps its groups and its index', async () => {
    expect(await matches()).toEqual(['2024', 3]);
  });
});

describe.concurrent('a generator task', () => {
  test('gives what its last attempt yielded', async () => {
    expect(await paging()).toEqual([1, 2]);
  });

  test('fails within its attempt', async () => {
    await expect(rows()).rejects.toThrow('no more');
    expect(noted('rows')).toEqual(['body', 'body', 'onFailure']);
  });

  test('is ended at its timeout', async () => {
    expect((await endless.submit().wait()).name).toBe('TimedOut');
    await eventually(() => noted('endless').length === 1);
  });
});

test("a failed task's log has its error without the credentials in it", async () => {
  const run = await requests.start();
  await run.wait();
  const { flowRuns } = await connect();
  const logs = async () => JSON.stringify(await flowRuns.logs(run.id));
  await eventually(async () => (await logs()).includes('/orders'));
  expect(await logs()).not.toContain('hunter2');
});

test.each([
  ['in its process', enriches, /values\.test\.ts:\d+: Task \\"enrich\\" changed row\.tier\./],
  ['in a thread', sortsInThread, /sorting\.ts:3: Task \\"smallest\\" changed numbers\[0]\./],
])('a task that changes its argument %s gets one warning, with its line', async (_, changes, warning) => {
  const run = await changes.start();
  await run.wait();
  const { flowRuns } = await connect();
  await eventually(async () => JSON.stringify(await flowRuns.logs(run.id)).includes('changed'));
  const warnings = (await flowRuns.logs(run.id))
    .map((line) => JSON.stringify(line))
    .filter((line) => /changed/.test(line));
  expect(warnings).toEqual([expect.stringMatching(warning)]);
});
