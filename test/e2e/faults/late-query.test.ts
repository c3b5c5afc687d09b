// A query that waits for a worker while its run gets a signal. See worker/guard-queries.ts.
import { setTimeout as delay } from 'node:timers/promises';
import { NativeConnection, Worker } from '@temporalio/worker';
import { connect } from 'tenuto/client';
import { createWorker, tenutoPlugin } from 'tenuto/worker';
import { describe, expect, test } from 'vitest';
import { entityClient } from '../../../src/platform/entities/entity.js';
import { OVERTAKEN_QUERY } from '../../../src/core/entities/entity-type.js';
import { REGISTRY } from '../../../src/core/entities/registry-entity.js';
import { installRuntime } from '../../../worker/sdk-runtime.js';
import { serveSystemQueue } from '../../../worker/system/system-worker.js';
import { eventually, fixture, IS_LONG_RUN, testBackend, uniqueName, usePrivateNamespace } from '../../support/index.js';

process.env.TENUTO_LOG_LEVEL = 'silent';
await usePrivateNamespace();
installRuntime();
const backend = await testBackend();
const { workflow } = backend.temporal;
const { flowRuns } = await connect();
const files = [fixture('faults/late-query.ts')];
const taskQueue = uniqueName('late');
/** One poller for runs that are not cached, so the query is handed out before the workflow task has started. */
const temporal = { maxConcurrentWorkflowTaskPolls: 2 };
/** Nothing shows when a query has reached its queue. If it has not, the scene is played again. */
const HEAD_START_MS = 300;

const WORKERS = {
  async "Tenuto's worker"<T>(work: () => Promise<T>): Promise<T> {
    const worker = await createWorker({ files, taskQueue, temporal });
    const running = worker.run();
    return work().finally(() => {
      worker.shutdown();
      return running;
    });
  },
  async 'a worker with the plugin'<T>(work: () => Promise<T>): Promise<T> {
    const { address, namespace } = backend.target;
    const connection = await NativeConnection.connect({ address, plugins: [tenutoPlugin({ files })] });
    const worker = await Worker.create({ ...temporal, connection, namespace, taskQueue });
    return worker.runUntil(work).finally(() => connection.close());
  },
};

const workers = Object.entries(WORKERS).slice(0, IS_LONG_RUN ? undefined : 1);

describe.each(workers)('on %s', (_, withWorker) => {
  async function startPaused() {
    const run = await workflow.start('wakes', { taskQueue, workflowId: uniqueName('wakes') });
    await eventually(async () => (await (await flowRuns.get(run.workflowId)).fetchState()).isPaused());
    return run;
  }

  test('a late query is refused, and leaves no trace in the run; others are answered', async () => {
    for (let answer: unknown; answer !== OVERTAKEN_QUERY;) {
      const [run, idle, ended] = await withWorker(() => Promise.all([startPaused(), startPaused(), startPaused()]));
      const asked = run.query('tenuto:slots').catch((error) => error.message);
      await delay(HEAD_START_MS);
      const resumedAt = Date.now();
      for (const each of [run, ended]) await each.signal('resume');
      await ended.terminate();
      await withWorker(async () => {
        expect(await run.result()).toBeGreaterThanOrEqual(resumedAt);
        expect(await Promise.all([idle, ended, run].map((each) => each.query('tenuto:slots')))).toEqual([[], [], []]);
        answer = await asked;
      });
    }
  });
});

test("an entity's reader asks again, and sees only what a replay would", async () => {
  const registry = entityClient({ ...backend, withSystemWorker: (work) => work() }, REGISTRY, 'late');
  let system = await serveSystemQueue(backend);
  await registry.call('set', { key: 'first', value: 1 });
  await system.stop();
  const reading = registry.read('list', '');
  await delay(HEAD_START_MS);
  const sentAt = Date.now();
  await registry.send('set', { key: 'second', value: 2 });
  system = await serveSystemQueue(backend);
  try {
    const second = (await reading)!.find(({ key }) => key === 'second')!;
    expect(new Date(second.created).getTime()).toBeGreaterThanOrEqual(sentAt);
  } finally {
    await system.stop();
  }
});

describe('a history that ends in a workflow task with no commands is in order', () => {
  async function endsInEmptyTask(id: string): Promise<boolean> {
    const [signal, , , completed] = (await workflow.getHandle(id).fetchHistory()).events!.slice(-4);
    return Boolean(signal?.workflowExecutionSignaledEventAttributes && completed?.workflowTaskCompletedEventAttributes);
  }

  test('for an entity', async () => {
    const registry = entityClient({ ...backend, withSystemWorker: (work) => work() }, REGISTRY, 'idle');
    let system = await serveSystemQueue(backend);
    await registry.call('set', { key: 'first', value: 1 });
    await registry.send('delete', { key: 'absent' });
    await eventually(() => endsInEmptyTask('tenuto-registry:idle'));
    await system.stop();
    system = await serveSystemQueue(backend);
    // Not through the entity's client, which would ask again.
    const answer = workflow.getHandle('tenuto-registry:idle').query('read', 'get', 'first');
    expect(await answer.finally(system.stop)).toMatchObject({ value: { value: 1 } });
  });

  test.for(workers)('for a flow run on %s', async ([, withWorker]) => {
    const run = await workflow.start('wakes', { taskQueue, workflowId: uniqueName('wakes') });
    await withWorker(async () => {
      await eventually(async () => (await flowRuns.get(run.workflowId).fetchState()).isPaused());
      await run.signal('unheard');
      await eventually(() => endsInEmptyTask(run.workflowId));
    });
    expect(await withWorker(() => run.query('tenuto:slots'))).toEqual([]);
  });
});
