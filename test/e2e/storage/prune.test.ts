import { readdirSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeCacheEntry } from '../../../src/features/cache/node/cache-store.js';
import { resumeRun, retryRun } from '../../../src/features/flow-runs/node/run-control.js';
import { logKeyOf } from '../../../src/platform/logging/log-store.js';
import { packPayload } from '../../../src/platform/storage/payload-blob.js';
import { pruneStorage } from '../../../src/client/prune/prune.js';
import { openBackend } from '../../../worker/backend.js';
import { eventually, privateServer, tenuto, tenutoJson } from '../../support/index.js';
import { historiesOf } from '../../support/histories.js';
import { IS_LONG_RUN } from '../../support/long-run.js';
import { useInspectedFlows } from '../flow-runs/helpers.js';

const { backend, flowRuns, start, reaches } = await useInspectedFlows();
const { blobs, temporal } = backend;

const keys = (): string[] =>
  (readdirSync(blobs.location, { recursive: true }) as string[]).filter(
    (key) => !key.includes('/.') && statSync(join(blobs.location, key), { throwIfNoEntry: false })?.isFile(),
  );

function ageAll(): void {
  const longAgo = new Date(Date.now() - 86_400_000);
  for (const key of keys()) utimesSync(join(blobs.location, key), longAgo, longAgo);
}

async function orphan(text: string): Promise<string> {
  const { key, blob } = packPayload({ data: Buffer.from(text) });
  await blobs.put(key, blob);
  return key;
}

test('prune removes what nothing leads to, and all else goes on working', async () => {
  const large = (letter: string) => ({ text: letter.repeat(100_000) });
  const [open, ended] = await Promise.all(['o', 'e'].map((id) => start('hoard', id, { parameters: large(id) })));
  await Promise.all(['o', 'e'].map((id) => reaches(id, 'Suspended')));
  await resumeRun(backend, 'e');
  await eventually(async () => (await flowRuns.logs('e')).at(-1)?.state === 'Completed');
  await eventually(async () => (await temporal.workflow.count("WorkflowType = 'hoard'")).count === 4);
  const action = { type: 'startWorkflow', workflowType: 'later', taskQueue: 'none', args: [large('s')] } as const;
  const schedule = await temporal.schedule.create({
    scheduleId: 'later',
    spec: {},
    action: { ...action, args: [...action.args] },
  });
  const entry = { version: 1, task: 't', created: 0 } as const;
  await writeCacheEntry(blobs, { ...entry, key: 'live' });
  await writeCacheEntry(blobs, { ...entry, key: 'expired', expires: 1 });
  await blobs.put('unknown/kind', 'x');

  // What a run leaves behind when its retention ends.
  const leftovers = [`logs/${logKeyOf('forgotten')}/1.jsonl`, `parameters/${'0'.repeat(64)}`];
  for (const key of leftovers) await blobs.put(key, '{"version":1}');
  leftovers.push(await orphan('forgotten'));
  await eventually(async () => !(await temporal.schedule.list()[Symbol.asyncIterator]().next()).done);
  ageAll();
  const young = await orphan('not in a history yet');

  const before = keys();
  const contents = await Promise.all(before.map(async (key) => String(await blobs.get(key))));
  // A local activity's input, such as that of a run's first step, is stored but enters no history.
  const stepInputs = before.filter((_, index) => contents[index]!.includes('\n{"flowRunId":'));
  const unneeded = before.filter((key) => key.endsWith('/expired') || [...leftovers, ...stepInputs].includes(key));
  const planned = await tenutoJson<{ removed: object }>(['storage', 'prune', '--dry-run']);
  expect(keys()).toEqual(expect.arrayContaining(before));
  const { removed } = await tenutoJson<{ removed: object }>(['storage', 'prune']);
  expect(removed).toEqual(planned.removed);
  expect(removed).toMatchObject({
    cache: { blobs: 1 },
    logs: { blobs: 1 },
    parameters: { blobs: 1 },
    values: { blobs: 1 + stepInputs.length },
  });
  const after = keys();
  expect(before.filter((key) => !after.includes(key))).toEqual(unneeded);
  expect(after).toContain(young);

  await resumeRun(backend, 'o');
  expect(await open!.result()).toBe(100_000);
  expect((await flowRuns.inspect(ended!.id)).parameters).toEqual(large('e'));
  expect((await schedule.describe()).action.args).toEqual([large('s')]);
});

test('a blob that only another needed blob mentions stays, as does one that is stored again during the prune', async () => {
  const [inner, again, gone] = await Promise.all(['inner', 'again', 'gone'].map(orphan));
  await temporal.workflow.start('unserved', {
    workflowId: 'outer',
    taskQueue: 'none',
    args: [{ inner, padding: 'p'.repeat(100_000) }],
  });
  await eventually(async () => (await temporal.workflow.count("WorkflowId = 'outer'")).count === 1);
  ageAll();
  const racing = Object.create(blobs) as typeof blobs;
  racing.deleteIfUnchanged = async (entry) => {
    if (entry.key === again) await orphan('again');
    return blobs.deleteIfUnchanged(entry);
  };
  await pruneStorage({ ...backend, blobs: racing });
  expect([inner, again, gone].map((key) => keys().includes(key!))).toEqual([true, true, false]);
});

test('the parts of a journal outlast the executions that sealed them, a prune and a retry', async () => {
  const run = await start('collector', 'c');
  const pausedAt = (key: string) => eventually(async () => (await flowRuns.inspect('c')).pause?.key === key);
  async function pass(...pauses: string[]): Promise<void> {
    for (const key of pauses) await pausedAt(key).then(() => resumeRun(backend, 'c'));
  }
  await pass('a', 'b');
  await pausedAt('c');
  expect((await flowRuns.inspect('c')).taskRuns.map(({ id }) => id)).toEqual(['c.1', 'c.2', 'c.3']);
  // The server takes half a minute to delete an execution that has just closed.
  if (IS_LONG_RUN) {
    const earlier = (await historiesOf('c')).slice(1);
    for (const [{ workflowExecutionStartedEventAttributes: started }] of earlier) {
      const workflowExecution = { workflowId: 'c', runId: started!.continuedExecutionRunId };
      await temporal.workflowService.deleteWorkflowExecution({
        namespace: backend.target.namespace,
        workflowExecution,
      });
    }
    await eventually(async () => (await temporal.workflow.count("WorkflowId = 'c'")).count === 1);
  }
  ageAll();
  await pruneStorage(backend);
  await pass('c', 'again');
  expect((await run.wait()).message).toContain('Not yet');
  await retryRun(backend, 'c');
  await pass('d', 'e');
  expect(await run.result()).toBe('abc');
  const pages = await eventually(async () => {
    const lines = await flowRuns.logs('c');
    return lines.at(-1)?.state === 'Completed' && lines.filter(({ msg }) => msg.startsWith('Page'));
  });
  expect(pages).toHaveLength(3);
});

test('a store that another server has written to is pruned only by force', async () => {
  const other = await openBackend({
    ...process.env,
    ...privateServer().env,
    TENUTO_STORAGE: join(blobs.location, '..'),
  });
  await other.blobs.put('unknown/other', 'x');
  await eventually(() => keys().filter((key) => key.startsWith('servers/')).length === 2);
  await other.close();
  expect(await tenuto(['storage', 'prune'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Another Temporal server'),
  });
  expect((await tenuto(['storage', 'prune', '--force'])).code).toBe(0);
  await expect(pruneStorage(backend)).resolves.toBeDefined();
});
