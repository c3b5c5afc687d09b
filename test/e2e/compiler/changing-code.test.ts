import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { earlierCode } from '../../../worker/compiler/bundle/pinned-code.js';
import { digestOf } from '../../../worker/compiler/bundle/inputs.js';
import { flowRunHandle } from '../../../src/features/flow-runs/node/flow-run-handle.js';
import { resumeRun } from '../../../src/features/flow-runs/node/run-control.js';
import { startFlowRun } from '../../../src/features/flow-runs/node/start-flow-run.js';
import {
  eventually,
  patienceMs,
  startTenuto,
  tempProject,
  tenuto,
  testBackend,
  uniqueName,
} from '../../support/index.js';

/** Each task notes its call, and says which release's body it is. */
const release = (name: string, tasks: string[], flows: string) => `
  import { appendFileSync } from 'node:fs';
  import { flow, pauseFlowRun, restartFlowRun, runtime, suspendFlowRun, task } from 'tenuto';
  const step = (task_: string) => task(task_, () => (appendFileSync('calls', runtime.flowRun!.id + ' ' + task_ + '\\n'), task_ + '@${name}'));
  ${tasks.map((each) => `const ${each} = step('${each}');`).join(' ')}
  ${flows}`;

const FIRST = release(
  '1',
  ['a', 'b', 'c', 'gone'],
  `const child = flow('child', () => 'old child');
  flow('paused', async () => [await a(), await b(), await pauseFlowRun(), await c(), await child()]);
  flow('suspended', async () => [await a(), await suspendFlowRun(), await c(), 'old']);
  flow('restarted', async () => [await a(), await pauseFlowRun(), await restartFlowRun()]);
  flow('needs-gone', async () => [await a(), await pauseFlowRun(), await gone()]);`,
);
const later = (name: string) =>
  release(
    name,
    ['a', 'c', 'added'],
    `flow('child', () => 'new child');
    flow('paused', async () => [await c(), await added(), await pauseFlowRun(), await a(), 'release ${name}']);
    flow('suspended', async () => ['new']);
    flow('restarted', async () => [await a(), 'release ${name}']);
    flow('needs-gone', async () => [await added(), await a()]);`,
  );

test('runs finish on the logic that they started with, while tasks are added, removed and reordered', async () => {
  const backend = await testBackend();
  const cwd = tempProject();
  const taskQueue = uniqueName('changing');
  const startWorker = async (source: string) => {
    writeFileSync(join(cwd, 'flows.ts'), source);
    const worker = startTenuto(['worker', 'start', 'flows.ts', '--task-queue', taskQueue], { cwd });
    await worker.waitFor('Worker started');
    return worker;
  };
  const startAndPause = async (flowName: string) => {
    const run = flowRunHandle(backend, (await startFlowRun(backend, { flowName, taskQueue })).id);
    await eventually(async () => (await run.fetchState()).isPaused());
    return run;
  };

  let worker = await startWorker(FIRST);
  const [paused, suspended, needsGone, restarted] = await Promise.all([
    startAndPause('paused'),
    startAndPause('suspended'),
    startAndPause('needs-gone'),
    startAndPause('restarted'),
  ]);
  await worker.kill('SIGTERM');
  worker = await startWorker(later('2'));
  const second = await startAndPause('paused');
  await worker.kill('SIGTERM');

  // As after days: the queue's note of recent code is gone, and only Temporal's list of runs tells what is needed.
  const query = `TaskQueue = ${JSON.stringify(taskQueue)} AND ExecutionStatus = 'Running' AND TemporalChangeVersion IS NOT NULL`;
  await eventually(async () => (await backend.temporal.workflow.count(query)).count === 5);
  for await (const { key } of backend.blobs.list(`flow-code/queues/${digestOf(taskQueue).slice(0, 32)}/`))
    await backend.blobs.delete(key);
  worker = await startWorker(later('3'));
  const third = await startAndPause('paused');

  const runs = [paused, suspended, needsGone, restarted, second, third];
  await Promise.all(runs.map(({ id }) => resumeRun(backend, id, {})));
  expect(await paused.result()).toEqual(['a@1', 'b@1', undefined, 'c@3', 'old child']);
  expect(await suspended.result()).toEqual(['a@1', undefined, 'c@3', 'old']);
  expect(await restarted.result()).toEqual(['a@3', 'release 3']);
  expect(await second.result()).toEqual(['c@2', 'added@2', undefined, 'a@3', 'release 2']);
  expect(await third.result()).toEqual(['c@3', 'added@3', undefined, 'a@3', 'release 3']);
  await expect(needsGone.result()).rejects.toMatchObject({
    name: 'NotFoundError',
    message: expect.stringContaining('no task named "gone"'),
  });

  expect(await tenuto(['flow-run', 'retry', needsGone.id], { cwd })).toMatchObject({ code: 0 });
  expect(await needsGone.result()).toEqual(['added@3', 'a@1']);
  expect(
    readFileSync(join(cwd, 'calls'), 'utf8')
      .split('\n')
      .filter((line) => line === `${needsGone.id} a`),
  ).toHaveLength(1);
  for (const { id } of runs) {
    const { events } = await backend.temporal.workflow.getHandle(id).fetchHistory();
    expect(JSON.stringify(events)).not.toMatch(/nondeterminism/i);
  }
  await worker.kill('SIGTERM');
});

const codeOf = (code: string) => ({
  version: 1 as const,
  id: digestOf(code).slice(0, 20),
  code,
  imports: [],
  map: { sources: [], mappings: '' },
});

test('runs are found on a queue whose name a query cannot spell', async () => {
  const backend = await testBackend();
  const taskQueue = uniqueName(`it's "odd" \\`);
  const old = codeOf(`${taskQueue} old`);
  await backend.blobs.put(`flow-code/versions/${old.id}.json`, JSON.stringify(old));
  const searchAttributes = { TemporalChangeVersion: ['their-own-patch', `tenuto-code-${old.id}`] };
  const run = await backend.temporal.workflow.start('any', {
    taskQueue,
    workflowId: uniqueName('odd'),
    searchAttributes,
  });
  await expect.poll(() => earlierCode(backend, taskQueue, codeOf(taskQueue)), { timeout: patienceMs() }).toEqual([old]);
  expect(await earlierCode(backend, `${taskQueue}-other`, codeOf(taskQueue))).toEqual([]);
  await run.terminate();
});

test('code that was replaced a moment ago is kept, though no run on it is listed yet', async () => {
  const backend = await testBackend();
  const taskQueue = uniqueName('recent');
  const [old, current] = [codeOf(`${taskQueue} old`), codeOf(`${taskQueue} current`)];
  expect(await earlierCode(backend, taskQueue, old)).toEqual([]);
  expect(await earlierCode(backend, taskQueue, current)).toEqual([old]);

  await backend.blobs.put(`flow-code/versions/${old.id}.json`, JSON.stringify({ ...old, code: 'damaged' }));
  expect(await earlierCode(backend, taskQueue, current)).toEqual([]);
});
