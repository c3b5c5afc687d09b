// What waiting costs, in the server's `action` metric, which is about what Temporal Cloud bills.
// Usage: npm run with-build -- bench/cost.ts [seconds]
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { startFlowRun } from '../src/features/flow-runs/node/start-flow-run.js';
import { flowRunHandle } from '../src/features/flow-runs/node/flow-run-handle.js';
import { createLimitsClient } from '../src/features/limits/node/client.js';
import { eventually, runCleanups, startTenuto } from '../test/support/index.js';
import { startStrictServer } from '../test/support/strict-server.js';
import { openBackend } from '../worker/backend.js';

/** A multiple of every interval, the longest of which is two minutes. */
const seconds = Number(process.argv[2] ?? 360);
const SETTLE_MS = 20_000;
const FLOWS = fileURLToPath(new URL('flows/cost.ts', import.meta.url));

interface Case {
  name: string;
  worker: string[];
  run?: { flowName: string; state: string };
}

const CASES: Case[] = [
  { name: 'A running task', worker: [FLOWS], run: { flowName: 'long-task', state: 'Running' } },
  { name: 'A paused run that holds a slot', worker: [FLOWS], run: { flowName: 'holds-slot', state: 'Paused' } },
  { name: 'An idle worker', worker: [FLOWS] },
  { name: 'An idle pool worker', worker: ['--pool', 'idle'] },
];

async function counters(metricsUrl: string): Promise<{ actions: number; lists: number }> {
  const lines = (await (await fetch(metricsUrl)).text()).split('\n');
  const sum = (pattern: RegExp): number =>
    lines.filter((line) => pattern.test(line)).reduce((total, line) => total + Number(line.split(' ').at(-1)), 0);
  return {
    actions: sum(/^action\{.*namespace="default"/),
    lists: sum(/^service_requests\{.*namespace="default".*operation="(List|Count)WorkflowExecutions"/),
  };
}

/** Each case has a server of its own, and gives the address of its metrics. */
async function begin({ worker, run }: Case, recovery: string): Promise<string> {
  const server = await startStrictServer();
  const env = { ...server.env, TENUTO_RECOVERY: recovery, TENUTO_LOG_LEVEL: 'info' };
  await startTenuto(['worker', 'start', ...worker], { env }).waitFor(/Worker started/);
  if (!run) return server.metricsUrl;
  const backend = await openBackend(env);
  await createLimitsClient(backend).labels.create({ name: 'one', limit: 1 });
  const { id } = await startFlowRun(backend, { flowName: run.flowName, taskQueue: 'tenuto' });
  await eventually(async () => (await flowRunHandle(backend, id).fetchState()).name === run.state);
  await backend.close();
  return server.metricsUrl;
}

try {
  const begun: { label: string; url: string }[] = [];
  for (const each of CASES) {
    for (const recovery of ['fast', 'thrifty'])
      begun.push({ label: `${each.name}, ${recovery}`, url: await begin(each, recovery) });
  }
  await delay(SETTLE_MS);
  const before = await Promise.all(begun.map(({ url }) => counters(url)));
  await delay(seconds * 1000);
  const after = await Promise.all(begun.map(({ url }) => counters(url)));
  begun.forEach(({ label }, index) => {
    const actions = after[index]!.actions - before[index]!.actions;
    const lists = after[index]!.lists - before[index]!.lists;
    console.log(
      `${label}: ${actions} actions and ${lists} lists in ${seconds} s, ${(actions * 3600) / seconds} actions an hour`,
    );
  });
} finally {
  await runCleanups();
}
process.exit();
