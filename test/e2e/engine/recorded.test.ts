import { join } from 'node:path';
import { format } from 'node:util';
import { NativeConnection, Worker } from '@temporalio/worker';
import { resumeFlowRun } from 'tenuto';
import { checkReplay, saveHistories } from 'tenuto/testing';
import { tenutoPlugin } from 'tenuto/worker';
import { expect, test, vi } from 'vitest';
import { historiesOf } from '../../support/histories.js';
import { eventually, fixture, tempDir, testBackend, uniqueName } from '../../support/index.js';
import { payloadsIn } from '../plugin/support.js';

Object.assign(process.env, {
  TENUTO_ROLLOVER_EVENTS: '20',
  FLOW_BATCH: '25',
  FLOW_TOKEN: 'never-recorded',
  FLOW_REGION: 'north',
});
const { assorted, everyday, retried, seen } = await import('../../fixtures/recorded/flows.js');
const files = [fixture('recorded/flows.ts')];

test('a run keeps its random bytes, clock and configuration through rollover, suspension, retry and replay', async () => {
  const runs = [await everyday.start(), await retried.start()] as const;
  for (const run of runs) await eventually(async () => (await run.fetchState()).name === 'Suspended');
  process.env.FLOW_REGION = 'south';
  for (const run of runs) await resumeFlowRun(run.id);
  const sent = await runs[0].result();
  expect(sent).toEqual(seen);
  expect(new Set(sent.flatMap(({ id, other }) => [id, other])).size).toBe(12);
  expect(sent.map(({ region }) => region)).toEqual(Array(6).fill('north'));
  expect(await runs[1].result()).toBe('north');

  const histories = await historiesOf(runs[0].id);
  expect(histories.length).toBeGreaterThan(2);
  const stored = payloadsIn(histories).map(([, { data }]) => String(data));
  expect(stored.join()).toContain('FLOW_BATCH');
  expect(stored.join()).not.toContain('never-recorded');
  const saved = join(tempDir(), 'everyday.json');
  await saveHistories(runs[0].id, saved);
  expect(await checkReplay({ histories: saved, files })).toEqual({ executions: histories.length });
});

test("Node's everyday globals and modules work, and each subflow has a record of its own", async () => {
  process.env.FLOW_REGION = 'east';
  const log = vi.spyOn(console, 'log').mockReturnValue();
  const { children, ...rest } = await assorted();
  const printed = log.mock.calls.map((args) => format(...args));
  log.mockRestore();
  expect(rest).toEqual({ ticks: 2, file: 'a/Y2Jh', tries: 2 });
  expect(children).toMatchObject(Array.from({ length: 3 }, () => ({ region: 'east', batch: 25 })));
  expect(new Set(children.map(({ id }) => id)).size).toBe(3);
  expect(printed).toEqual(['Rows', expect.stringMatching(/^ {2}┌─.*\n {2}│ \(index\) │ a │/), 'default: 1']);
});

test("under the plugin, the worker's own workflows read configuration too", async () => {
  process.env.FLOW_REGION = 'west';
  const { target, temporal } = await testBackend();
  const taskQueue = uniqueName('recorded');
  const connection = await NativeConnection.connect({ address: target.address, plugins: [tenutoPlugin({ files })] });
  const workflowsPath = fixture('recorded/workflows.ts');
  const worker = await Worker.create({ connection, namespace: target.namespace, taskQueue, workflowsPath });
  const result = await worker.runUntil(
    temporal.workflow.execute('plain', { taskQueue, workflowId: uniqueName('plain') }),
  );
  await connection.close();
  expect(result).toEqual([25, 'west', 36, 25]);
});
