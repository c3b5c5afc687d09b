/*
 * Runs with a hundred triggers that do not match, beside the same runs with none; and a thousand events back to back.
 *
 *     npm run build && npx tsx bench/events.ts [ROUNDS=40] [FLOOD=1000]
 */
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { TriggerOptions } from 'tenuto';
import { connect } from 'tenuto/client';
import { createWorker } from 'tenuto/worker';
import { stopServer } from '../src/platform/server/embedded-server.js';
import { ON_PING, ping } from './flows/events.js';
import { median } from './harness/peer-process.js';

const [rounds = 40, flood = 1000] = process.argv.slice(2).map(Number);
const ID = 'prefect.resource.id';
const home = (process.env.TENUTO_HOME = mkdtempSync(join(tmpdir(), 'tenuto-bench-')));
process.env.TENUTO_LOG_LEVEL ??= 'warn';

const pathOf = (file: string): string => fileURLToPath(new URL(file, import.meta.url));

async function timed(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

function report(label: string, [base, other]: number[][], target: number): void {
  const [a, b] = [median(base!), median(other!)];
  console.log(
    `${label}: ${b.toFixed(1)} ms against ${a.toFixed(1)} ms, ratio ${(b / a).toFixed(2)} (target: at most ${target})`,
  );
}

const client = await connect();
const { workflow } = client.temporal;

/** Each comes as near to matching as it can: the right names with another flow, or any name with another resource. */
const NEAR_MISSES = Array.from({ length: 100 }, (_, n): TriggerOptions => {
  const matchRelated = { 'prefect.resource.role': 'flow', 'prefect.resource.name': `other-${n}` };
  const kinds = [
    { expect: 'prefect.flow-run.*', matchRelated },
    { expect: 'prefect.task-run.*', matchRelated },
    { match: { [ID]: `other.${n}` } },
  ];
  return kinds[n % kinds.length]!;
});

async function overhead(): Promise<void> {
  const works = [
    { flowName: 'three-tasks', result: 3, count: rounds, times: [[], []] as number[][] },
    { flowName: 'wide-map', result: 10_000, count: Math.ceil(rounds / 10), times: [[], []] as number[][] },
  ];
  let serial = 0;
  for (const side of [0, 1, 1, 0, 0, 1]) {
    await client.deployments.apply({ flowName: 'triggered', name: 'idle', triggers: side ? NEAR_MISSES : [] });
    await delay(1000);
    for (const { flowName, result, count, times } of works) {
      const run = async () =>
        assert.equal(await workflow.execute(flowName, { workflowId: `run-${++serial}`, taskQueue: 'tenuto' }), result);
      await run();
      for (let round = 0; round < count; round++) times[side]!.push(await timed(run));
    }
  }
  const automations = await client.automations.list({ deployment: 'triggered/idle' });
  assert.deepEqual(
    automations.map(({ counts }) => counts.events),
    Array(100).fill(0),
  );
  for (const { flowName, times } of works)
    report(`${flowName} with 100 triggers that do not match, against none`, times, 1.1);
}

async function backToBack(): Promise<void> {
  const arrived: number[] = [];
  const all = new Promise<void>((resolve) =>
    process.on('arrived', (n: number) => arrived.push(n) === flood && resolve()),
  );
  const emitting = await timed(async () => {
    for (let n = 0; n < flood; n++) await ping(n);
  });
  const total = emitting + (await timed(() => all));
  assert.equal(new Set(arrived).size, flood);
  console.log(
    `${flood} events back to back: emitted in ${emitting.toFixed(0)} ms, all runs running after ${total.toFixed(0)} ms`,
  );
}

const worker = await createWorker({ files: [pathOf('flows/events.ts')] });
const running = worker.run();
try {
  await client.deployments.apply(ON_PING);
  await overhead();
  await backToBack();
} finally {
  worker.shutdown();
  await running;
  await stopServer(home);
  rmSync(home, { recursive: true, force: true });
}
process.exit();
