import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format } from 'node:util';
import { WithStartWorkflowOperation } from '@temporalio/client';
import { NativeConnection, Worker, type WorkerOptions } from '@temporalio/worker';
import { resumeFlowRun } from 'tenuto';
import { connect } from 'tenuto/client';
import { checkReplay, saveHistories } from 'tenuto/testing';
import { buildBundle, tenutoPlugin } from 'tenuto/worker';
import { expect, test, vi } from 'vitest';
import { appendPluginWorker } from '../../../worker/compiler/bundle/append-flow-code.js';
import { historiesOf } from '../../support/histories.js';
import { eventually, fixture, tempDir, testBackend, uniqueName } from '../../support/index.js';
import { payloadsIn } from '../plugin/support.js';

Object.assign(process.env, {
  TENUTO_ROLLOVER_EVENTS: '20',
  FLOW_BATCH: '25',
  FLOW_TOKEN: 'never-recorded',
  FLOW_REGION: 'north',
});
const { assorted, builtIns, everyday, northOnly, retried, seen } = await import('../../fixtures/recorded/flows.js');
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

test('timeouts, dates and the instances of built-in classes are as in Node', async () => {
  expect(await builtIns()).toEqual({
    fired: ['again', 'again'],
    dates: ['1970-01-01', true, true],
    instances: [true, false, true],
  });
});

const { target, temporal } = await testBackend();

async function underPlugin(
  flowFiles: string[],
  code: Partial<WorkerOptions>,
  work: (taskQueue: string) => Promise<void>,
) {
  const taskQueue = uniqueName('recorded');
  const plugins = [tenutoPlugin({ files: flowFiles })];
  const connection = await NativeConnection.connect({ address: target.address, plugins });
  const worker = await Worker.create({ ...code, connection, namespace: target.namespace, taskQueue });
  await worker.runUntil(() => work(taskQueue)).finally(() => connection.close());
}

test("on a written bundle, flows record configuration, and the worker's own workflows load as ever", async () => {
  const { code } = await buildBundle({ files, workflowsPath: fixture('recorded/workflows.ts') });
  const codePath = join(tempDir(), 'bundle.js');
  writeFileSync(codePath, code);
  process.env.FLOW_REGION = 'west';
  await underPlugin(files, { workflowBundle: { codePath } }, async (taskQueue) => {
    const options = () => ({ taskQueue, workflowId: uniqueName('plain') });
    expect(await temporal.workflow.execute('plain', options())).toEqual([25, 'west', 'undefined', 25]);
    await expect(temporal.workflow.execute('unknown', options())).rejects.toMatchObject({
      cause: { type: 'RangeError' },
    });

    const start = new WithStartWorkflowOperation('updated', { ...options(), workflowIdConflictPolicy: 'FAIL' });
    expect(await temporal.workflow.executeUpdateWithStart('finish', { startWorkflowOperation: start })).toBe(
      'finishing',
    );
    const { events } = await (await start.workflowHandle()).fetchHistory();
    expect(events!.filter((event) => event.markerRecordedEventAttributes)).toEqual([]);

    const run = await northOnly.start({}, { taskQueue });
    await expect(run.result()).rejects.toThrow('Not in the west.');
    process.env.FLOW_REGION = 'north';
    expect(await (await (await connect()).flowRuns.retry(run.id)).result()).toEqual(['north', 25]);

    // A run in flight whose flow a later worker refuses is left as it is.
    const refusing = appendPluginWorker(code, { flows: ['north-only'], refused: ['north-only'] });
    const history = await temporal.workflow.getHandle(run.id).fetchHistory();
    await expect(Worker.runReplayHistory({ workflowBundle: { code: refusing } }, history, run.id)).rejects.toThrow(
      'is refused on this worker, so its run waits',
    );
  });
});

test('the plugin serves the flows that are not refused, and a bundle with a refused one is not built', async () => {
  const all = [...files, fixture('recorded/refused.ts')];
  const workflowsPath = fixture('recorded/refused-workflows.ts');
  const refusal = 'refused.ts:4: A flow reaches node:os';
  await underPlugin(all, { workflowsPath }, async (taskQueue) => {
    const execute = (type: string) => temporal.workflow.execute(type, { taskQueue, workflowId: uniqueName(type) });
    expect(await execute('child')).toMatchObject({ batch: 25 });
    expect(await execute('callsRefused')).toContain(refusal);
    await expect(execute('needs-node')).rejects.toMatchObject({ cause: { message: expect.stringContaining(refusal) } });
  });
  await expect(buildBundle({ files: all, workflowsPath })).rejects.toThrow(refusal);
});
