import { allowFailure, asCompleted, Completed, Failed, flow, type Future, pauseFlowRun, quote, sleep } from 'tenuto';
import { type State, task, unmapped, wait } from 'tenuto';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

interface Tree {
  name: string;
  children: Tree[];
  born: Date;
}

const add = task('add', (a: number, b: number) => a + b);
const sum = task('sum', async (base: number, list: number[]) => list.reduce((a, b) => a + b, base));
const list = task('list', () => [1, 2]);
const tolerant = task('tolerant', (value: number | Error) => String(value));
const grow = task('grow', (tree: Tree) => tree);
const inspect = task('inspect', (state: State<number>) => state.name);
const manual = task('manual', (ok: boolean) => (ok ? Completed({ data: 'yes' }) : Failed()));
task(
  {
    name: 'callbacks',
    cacheKeyFn: ({ args }) => args[0].toUpperCase(),
    onCompletion: ({ state }) => expectTypeOf(state.result()).toEqualTypeOf<number>(),
  },
  (text: string) => text.length,
);

const future = add.submit(1, 2);
expectTypeOf(await add(future, 1)).toEqualTypeOf<number>();
expectTypeOf(await future).toEqualTypeOf<number>();
expectTypeOf(await future.result({ raiseOnFailure: false })).toEqualTypeOf<number | Error>();
expectTypeOf(await future.wait()).toEqualTypeOf<State<number>>();
expectTypeOf(await sum(1, [future, 2])).toEqualTypeOf<number>();
expectTypeOf(await sum(1, add.map([1], 2))).toEqualTypeOf<number>();
expectTypeOf(await add.map(list.submit(), future)).toEqualTypeOf<number[]>();
expectTypeOf(await sum.map([1, 2], unmapped([3, 4]))).toEqualTypeOf<number[]>();
expectTypeOf(await tolerant.map(allowFailure(add.map([1], 1)))).toEqualTypeOf<string[]>();
expectTypeOf(await manual(true)).toEqualTypeOf<string>();
expectTypeOf(await grow({ name: manual.submit(true), children: [], born: new Date() })).toEqualTypeOf<Tree>();
expectTypeOf((await wait(add.map([1], 1))).done).toEqualTypeOf<Future<number>[]>();
for await (const ended of asCompleted([future]))
  expectTypeOf(await add(ended, await ended.result())).toEqualTypeOf<number>();
await tolerant(allowFailure(future));
await inspect(quote(await future.wait()));

// @ts-expect-error a string is no number
await add(manual.submit(true), 1);
// @ts-expect-error a list that is meant whole needs unmapped
await sum.map([1, 2], [3, 4]);
// @ts-expect-error the task must accept an Error
await add(allowFailure(future), 1);
// @ts-expect-error a promise is no future
await add(add(1, 2), 1);
// @ts-expect-error no bare number
await sleep(5);
// @ts-expect-error unknown option
task({ name: 'typo', retires: 1 }, () => 1);

const typed = flow(
  {
    name: 'typed',
    parameters: z.object({ n: z.number().default(1), day: z.string().transform((text) => new Date(text)) }),
    flowRunName: ({ parameters }) => parameters.day.toISOString(),
  },
  async ({ n, day }) => {
    expectTypeOf(n).toEqualTypeOf<number>();
    const input = await pauseFlowRun({ waitForInput: z.object({ ok: z.boolean() }) });
    return { day, ok: input.ok, total: add.submit(n, 1) };
  },
);
const bare = flow('bare', () => [future]);
const annotated = flow({ name: 'annotated', retries: 1 }, ({ text }: { text: string }) => text.length);

expectTypeOf(await typed({ day: '' })).toEqualTypeOf<{ day: Date; ok: boolean; total: number }>();
expectTypeOf(await bare()).toEqualTypeOf<number[]>();
expectTypeOf(await (await annotated.start({ text: '' }, { id: 'a' })).result()).toEqualTypeOf<number>();
expectTypeOf(await annotated.map([{ text: manual.submit(true) }])).toEqualTypeOf<number[]>();
// @ts-expect-error a required parameter is missing
await typed();
// @ts-expect-error callers give the schema's input type
await typed({ day: new Date() });

const letters = task('letters', function* () {
  yield 'a';
  return 1;
});
const pages = task({ name: 'pages', onCompletion: ({ state }) => state.result().length }, async function* () {
  yield 1;
});
expectTypeOf(await letters()).toEqualTypeOf<string[]>();
expectTypeOf(await pages.submit()).toEqualTypeOf<number[]>();
