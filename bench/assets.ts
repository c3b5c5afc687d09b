/*
 * A map of materializations beside the plain map, and `asset inspect` with many assets beside few.
 *
 *     npm run build && npx tsx bench/assets.ts [MAP_SIZE=10000] [MANY_ASSETS=100000]
 */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'tenuto/client';
import { batched } from 'tenuto/collections';
import { LineageBlobs } from '../src/features/assets/node/lineage-blobs.js';
import { blobStoreLocation, openBlobStore } from '../src/platform/storage/open-blob-store.js';
import { recordOf } from '../test/support/asset-records.js';
import { assetMap, plainMap } from './flows/assets.js';
import { CLI } from '../test/support/build-resolver.js';

const [size = 10_000, many = 100_000] = process.argv.slice(2).map(Number);
const FEW = 1000;
const home = (process.env.TENUTO_HOME = mkdtempSync(join(tmpdir(), 'tenuto-bench-')));
process.env.TENUTO_LOG_LEVEL ??= 'warn';

type Work = (round: number) => unknown;

/** The two take turns, so that the machine's noise falls on both. Round 0 warms up. `between` is not timed. */
async function compare(
  label: string,
  rounds: number,
  base: Work,
  other: Work,
  target: number,
  between?: Work,
): Promise<void> {
  const times: [number[], number[]] = [[], []];
  for (let round = 0; round <= rounds; round++) {
    for (const [side, work] of [base, other].entries()) {
      const start = performance.now();
      await work(round);
      if (round > 0) times[side]!.push(performance.now() - start);
    }
    await between?.(round);
  }
  const [a, b] = times.map((list) => list.sort((x, y) => x - y)[list.length >> 1]!) as [number, number];
  console.log(
    `${label}: ${b.toFixed(1)} ms against ${a.toFixed(1)} ms, ratio ${(b / a).toFixed(2)} (target: at most ${target})`,
  );
}

async function maps(): Promise<void> {
  const { assets } = await connect();
  const run = (map: typeof plainMap) => async (round: number) =>
    assert.equal(await map({ root: `db://map/${round}/`, size }), (size * (size + 1)) / 2);
  const check: Work = async (round) => assert.equal((await assets.list({ prefix: `db://map/${round}/` })).length, size);
  await compare(`Map of ${size} materializations, against the plain map`, 5, run(plainMap), run(assetMap), 3, check);
}

/** A store of its own with a chain of `count` assets, recorded as workers would and indexed by the real workflow. */
async function storeWith(count: number): Promise<{ call: Work; command: Work }> {
  const env = Object.assign(process.env, { TENUTO_STORAGE: join(home, `store-${count}`) });
  const keyOf = (n: number): string => `s3://lake/part-${n % 97}/${n}.parquet`;
  const blobs = new LineageBlobs(openBlobStore(blobStoreLocation('default')));
  const made = Array.from({ length: count }, (_, n) => ({
    key: keyOf(n),
    at: n,
    upstream: n > 0 ? [keyOf(n - 1)] : [],
  }));
  for (const batch of batched(made, 1000)) await blobs.addToInbox(batch.map(recordOf));
  const options = { env: { ...env }, encoding: 'utf8' } as const;
  const inspect = (key: string): string =>
    execFileSync(process.execPath, [CLI, 'asset', 'inspect', key, '--json'], options);
  const start = performance.now();
  inspect(keyOf(0));
  console.log(`First read of ${count} assets, which indexes them: ${Math.round(performance.now() - start)} ms`);
  const { assets } = await connect();
  const checked = (read: (key: string) => unknown) => async (round: number) => {
    const n = 1 + ((round * 7919) % (count - 2));
    const { upstream, downstream } = (await read(keyOf(n))) as Record<string, unknown>;
    assert.deepEqual([upstream, downstream], [[keyOf(n - 1)], [keyOf(n + 1)]]);
  };
  return { call: checked((key) => assets.inspect(key)), command: checked((key) => JSON.parse(inspect(key))) };
}

try {
  const [small, large] = [await storeWith(FEW), await storeWith(many)];
  await compare(`assets.inspect() with ${many} assets, against ${FEW}`, 201, small.call, large.call, 2);
  await compare(`tenuto asset inspect with ${many} assets, against ${FEW}`, 5, small.command, large.command, 2);
  delete process.env.TENUTO_STORAGE;
  await maps();
} finally {
  execFileSync(process.execPath, [CLI, 'server', 'stop'], { stdio: 'ignore' });
  rmSync(home, { recursive: true, force: true });
}
process.exit();
