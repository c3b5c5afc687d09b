// What limits cost: taking and freeing a slot, a tag with no limit, a very long line, and maps under limits.
// Usage: npm run with-build -- bench/limits.ts [rounds] [items] [slot|free|line|maps ...]
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Worker } from '@temporalio/worker';
import { concurrency } from 'tenuto';
import { createLimitsClient } from '../src/features/limits/node/client.js';
import { sharedBackend } from '../worker/backend.js';
import { connectWorker } from '../worker/native-connection.js';
import { installRuntime } from '../worker/sdk-runtime.js';
import { stopServer } from '../src/platform/server/embedded-server.js';
import { gauge as mapGauge, type LimitedMap, limitedMap } from './flows/limited-maps.js';
import { gauge, inARow, mapped } from './flows/limits.js';

const rounds = Number(process.argv[2] ?? 7);
const items = Number(process.argv[3] ?? 10_000);
const home = mkdtempSync(join(tmpdir(), 'tenuto-bench-'));
Object.assign(process.env, { TENUTO_HOME: home, TENUTO_LOG_LEVEL: 'error' });
const backend = await sharedBackend();
const limits = createLimitsClient(backend);

/** Median milliseconds of each, taken in turns after a round to warm up. */
async function medians(...works: (() => Promise<void>)[]): Promise<number[]> {
  const times = works.map((): number[] => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [index, work] of works.entries()) {
      const began = performance.now();
      await work();
      if (round > 0) times[index]!.push(performance.now() - began);
    }
  }
  return times.map((values) => values.sort((a, b) => a - b)[values.length >> 1]!);
}

const sumUpTo = (count: number): number => (count * (count + 1)) / 2;

function report(what: string, ms: number, against: string, baseMs: number): void {
  console.log(`${what}: ${ms.toFixed(1)} ms; ${against} ${baseMs.toFixed(1)} ms; ratio ${(ms / baseMs).toFixed(2)}`);
}

async function underLimit(tag: string, limit: number, count: number, ms: number): Promise<void> {
  gauge.most = 0;
  assert.equal(await mapped({ count, tags: [tag], ms }), sumUpTo(count));
  assert.ok(gauge.most <= limit, `${gauge.most} ran at once under a limit of ${limit}`);
}

const CASES: Record<string, () => Promise<void>> = {
  async slot() {
    const TIMES = 50;
    await limits.create({ name: 'one', limit: 1 });
    installRuntime();
    const connection = await connectWorker(backend);
    const workflowsPath = fileURLToPath(new URL('flows/limits-bare.ts', import.meta.url));
    const worker = await Worker.create({ connection, taskQueue: 'bare', workflowsPath });
    await worker.runUntil(async () => {
      const bare = await backend.temporal.workflow.start('bareLimiter', { taskQueue: 'bare', workflowId: 'bare' });
      const [ours, theirs] = await medians(
        async () => {
          for (let time = 0; time < TIMES; time++) await concurrency('one', () => {}, { strict: true });
          assert.equal((await limits.inspect('one')).activeSlots, 0);
        },
        async () => {
          for (let time = 0; time < TIMES; time++) {
            assert.equal(await bare.executeUpdate('take'), 1);
            await bare.signal('free');
          }
        },
      );
      report('Take and free a slot', ours! / TIMES, 'a bare update and signal', theirs! / TIMES);
    });
    await connection.close();
  },

  async free() {
    await limits.tags.create({ name: 'other', limit: 1 });
    for (const [what, flow, count] of [['A map', mapped, items] as const, ['A row', inARow, 100] as const]) {
      const run = (tags: string[]) => async () => assert.equal(await flow({ count, tags }), sumUpTo(count));
      const [tagged, plain] = await medians(run(['free']), run([]));
      report(`${what} of ${count}, with a tag that has no limit`, tagged!, 'with no tag', plain!);
    }
  },

  async maps() {
    await limits.tags.create({ name: 'fifty', limit: 50 });
    const run = (work: LimitedMap, limit: number) => async () => {
      mapGauge.most = 0;
      assert.equal(await limitedMap(work), sumUpTo(work.count));
      assert.ok(mapGauge.most <= limit, `${mapGauge.most} ran at once under a limit of ${limit}`);
    };
    const half = { count: items / 2, keys: 1 };
    const [tagged, declared, plain] = await medians(
      run({ ...half, kind: 'tagged' }, 50),
      run({ ...half, kind: 'declared' }, 50),
      run({ ...half, kind: 'plain' }, Infinity),
    );
    report(`A map of ${half.count} under a tag limit of 50`, tagged!, 'the plain map', plain!);
    report(`A map of ${half.count} under a declared limit of 50`, declared!, 'the plain map', plain!);
    const all = { count: items, keys: items / 10 };
    const [keyed, unkeyed] = await medians(run({ ...all, kind: 'keyed' }, 2), run({ ...all, kind: 'plain' }, Infinity));
    report(`${all.count} items over ${all.keys} keys, each limited to 2`, keyed!, 'the plain map', unkeyed!);
  },

  async line() {
    for (const limit of [3, 20]) {
      await limits.tags.create({ name: 'line', limit });
      const began = performance.now();
      await underLimit('line', limit, items, 1);
      console.log(
        `${items} items of 1 ms under a limit of ${limit}: ${((performance.now() - began) / 1000).toFixed(1)} s`,
      );
    }
  },
};

try {
  for (const name of process.argv.length > 4 ? process.argv.slice(4) : Object.keys(CASES)) await CASES[name]!();
} finally {
  await backend.close();
  await stopServer(home);
  rmSync(home, { recursive: true });
}
process.exit();
