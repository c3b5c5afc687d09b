/*
 * From an event to its run, beside a bare signal that starts a child workflow; runs with a hundred triggers that do not
 * match, beside the same runs with none; and a thousand events back to back.
 *
 *     npm run build && npx tsx bench/events.ts [ROUNDS=40] [FLOOD=1000]
 */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Worker } from '@temporalio/worker';
import { emitEvent, type TriggerOptions } from 'tenuto';
import { connect } from 'tenuto/client';
import { createWorker } from 'tenuto/worker';
import { sharedBackend } from '../dist/worker/backend.js';
import { connectWorker } from '../dist/worker/native-connection.js';
import { stopServer } from '../dist/worker/server/embedded-server.js';

const [rounds = 40, flood = 1000] = process.argv.slice(2).map(Number);
const WARM_UP = 5;
const ID = 'prefect.resource.id';
const home = (process.env.TENUTO_HOME = mkdtempSync(join(tmpdir(), 'tenuto-bench-')));
process.env.TENUTO_LOG_LEVEL ??= 'warn';

const pathOf = (file: string): string => fileURLToPath(new URL(file, import.meta.url));
const median = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1]!;
const emit = (n: number) => emitEvent({ event: 'ping', resource: { [ID]: 'bench' }, payload: { n } });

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

/** On both sides the clock stops in the new run's first local activity. */
async function latency(): Promise<void> {
  const bare = await Worker.create({
    connection: await connectWorker(await sharedBackend()),
    taskQueue: 'bare',
    workflowsPath: pathOf('flows/events-bare.ts'),
    activities: { arrive: async (n: number) => void process.emit('arrived' as never, n as never) },
  });
  await bare.runUntil(async () => {
    const listener = await workflow.start('listener', { workflowId: 'listener', taskQueue: 'bare' });
    const times: number[][] = [[], []];
    for (let n = -WARM_UP; n < rounds; n++) {
      for (const [side, send] of [() => listener.signal('event', n), () => emit(n)].entries()) {
        const ms = await timed(async () =>
          assert.deepEqual((await Promise.all([once(process, 'arrived'), send()]))[0], [n]),
        );
        if (n >= 0) times[side]!.push(ms);
        // Lets the run end, so that it does not slow the other side.
        await delay(150);
      }
    }
    report('From an event to its run, against a bare signal and child', times, 3);
  });
}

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
    for (let n = 0; n < flood; n++) await emit(n);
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
  const triggers = [{ expect: 'ping', parameters: { n: '{{ event.payload.n }}' } }];
  await client.deployments.apply({ flowName: 'triggered', name: 'on-ping', triggers });
  await latency();
  await overhead();
  await backToBack();
} finally {
  worker.shutdown();
  await running;
  await stopServer(home);
  rmSync(home, { recursive: true, force: true });
}
process.exit();
