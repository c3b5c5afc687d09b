import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { FlowRunFilter, FlowRunSummary } from 'tenuto/client';
import { beforeAll, describe, expect, test } from 'vitest';
import { createFlowRunsClient } from '../../../src/features/flow-runs/node/client.js';
import { eventually, tempDir, tenuto, tenutoJson } from '../../support/index.js';
import { useInspectedFlows } from './helpers.js';

const { worker, backend, flowRuns, start } = await useInspectedFlows({
  TENUTO_ROLLOVER_EVENTS: '70',
  TENUTO_LOG_LEVEL: 'silent',
});
const ODD_TAG = `x' OR "y" = '\\`;
const file = join(tempDir(), 'file');
let midway: Date;

beforeAll(async () => {
  const launch = { tags: [ODD_TAG, 'a-b'], deployment: { name: 'pipeline/nightly' } };
  await (await start('pipeline', 'etl', { parameters: { rows: '5', day: '2030-01-02' }, launch })).wait();
  midway = new Date();
  const runs = await Promise.all([
    start('wide', 'wide'),
    start('threaded', 'threaded'),
    start('fragile', 'mended', { parameters: { file } }),
    start('fragile', 'failed', { parameters: { file: `${file}-never` } }),
  ]);
  await start('gated', 'killed', { parameters: { file: `${file}-never` } });
  await Promise.all(runs.map((run) => run.wait()));
  writeFileSync(file, '');
  await (await flowRuns.retry('mended')).wait();
  await eventually(async () => (await flowRuns.inspect('killed')).taskRuns[0]?.state.type === 'RUNNING');
  await backend.temporal.workflow.getHandle('killed').terminate('by hand');
  await eventually(async () => (await flowRuns.logs('mended')).at(-1)?.state === 'Completed');
  await worker.kill();

  await start('child', 'waiting');
  await backend.temporal.workflow
    .start('foreign', { workflowId: 'foreign', taskQueue: 'none' })
    .then((run) => run.terminate());
});

describe.concurrent('with no worker running', () => {
  test.for<[FlowRunFilter, string[]]>([
    [{}, ['etl', 'etl.6', 'failed', 'killed', 'mended', 'threaded', 'waiting', 'wide']],
    [{ flowName: 'child' }, ['etl.6', 'waiting']],
    [{ flowName: "child' OR WorkflowType != '" }, []],
    [{ state: 'failed' }, ['failed']],
    [{ state: ['Crashed', 'PENDING'] }, ['killed', 'waiting']],
    [{ tags: ['etl', 'a-b'], flowName: 'pipeline' }, ['etl']],
    [{ tags: [ODD_TAG] }, ['etl']],
    [{ tags: ['a'] }, []],
    [{ deployment: 'pipeline/nightly', flowName: 'pipeline' }, ['etl']],
  ])('list(%j)', async ([filter, ids]) => {
    const listed = async () => (await flowRuns.list(filter)).map(({ id }) => id).sort();
    await eventually(async () => {
      expect(await listed()).toEqual(ids);
      return true;
    });
  });

  test('list finds the same runs without the search attributes', async () => {
    const filter = { tags: ['a-b'], deployment: 'pipeline/nightly', state: 'completed', flowName: 'pipeline' };
    const bare = createFlowRunsClient({ ...backend, hasSearchAttributes: false });
    expect(await eventually(async () => (await bare.list(filter))[0])).toMatchObject({ id: 'etl' });
    expect(await bare.list({ ...filter, tags: ['other'] })).toEqual([]);
  });

  test('ls filters by time, and pages', async () => {
    await eventually(
      async () => (await flowRuns.list({ state: 'RUNNING' })).length === 0 && (await flowRuns.list()).length === 8,
    );
    const ids = async (...args: string[]) =>
      (await tenutoJson<FlowRunSummary[]>(['flow-run', 'ls', ...args])).map(({ id }) => id);
    expect((await ids('--until', midway.toISOString())).sort()).toEqual(['etl', 'etl.6']);
    const later = (await flowRuns.list({ since: midway })).map(({ id }) => id);
    expect(later).toHaveLength(6);
    expect(await ids('--since', midway.toISOString(), '--limit', '4', '--page', '2')).toEqual(later.slice(4));
    const { stdout, stderr } = await tenuto(['flow-run', 'ls', '--flow', 'child', '--limit', '1']);
    expect(stdout).toMatch(/^ID +FLOW .*\nwaiting +child +\S+ +Pending .*\n$/);
    expect(stderr).toContain('--page 2');
  });

  test('inspect gives parameters, states, task runs with attempts and upstreams, and subflows', async () => {
    const run = await flowRuns.inspect('etl');
    expect(run).toMatchObject({ flowName: 'pipeline', deployment: 'pipeline/nightly', isOpen: false, runCount: 1 });
    expect(run.parameters).toEqual({ rows: 5, day: '2030-01-02T00:00:00.000Z' });
    expect(run.stateHistory.map(({ name }) => name)).toEqual(['Pending', 'Running', 'Completed']);
    expect(
      run.taskRuns.map(({ id, name, state, attempts, upstreamIds }) => [id, name, state.name, attempts, upstreamIds]),
    ).toEqual([
      ['etl.1', 'extract-1', 'Completed', 1, []],
      ['etl.2', 'flaky-2', 'Completed', 2, ['etl.1']],
      ['etl.3', 'nearby-3', 'Completed', 1, ['etl.2']],
      ['etl.4', 'load-eu', 'Failed', 1, []],
      ['etl.5', 'double-5', 'NotReady', 0, ['etl.4']],
    ]);
    for (const { durationSeconds, startTime, endTime } of run.taskRuns.slice(0, 4)) {
      expect(durationSeconds).toBeCloseTo((Date.parse(endTime!) - Date.parse(startTime!)) / 1000, 2);
    }
    expect(run.subflows).toMatchObject([
      { id: 'etl.6', flowName: 'child', parentId: 'etl', state: { type: 'COMPLETED' }, upstreamIds: ['etl.3'] },
    ]);
    const { stdout } = await tenuto(['flow-run', 'inspect', 'etl']);
    expect(stdout).toMatch(/\nflaky-2 +Completed +2 +[\d.]+ m?s +extract-1\n/);
    expect(stdout).toMatch(/\nload-eu +Failed +1 .*No such region/);
  });

  test('inspect has each item of a batched map, across rollovers', async () => {
    const rolledOver = await backend.temporal.workflow.count(
      "WorkflowId = 'wide' AND ExecutionStatus = 'ContinuedAsNew'",
    );
    expect(rolledOver.count).toBeGreaterThan(0);
    const { taskRuns } = await flowRuns.inspect('wide');
    expect(taskRuns.map(({ id }) => id)).toEqual(Array.from({ length: 3015 }, (_, index) => `wide.${index + 1}`));
    expect(taskRuns.filter(({ state }) => state.type !== 'COMPLETED')).toMatchObject([
      { map: { id: 'wide.1', index: 150, size: 3000 }, state: { type: 'FAILED' } },
    ]);
    expect(taskRuns.filter(({ attempts, durationSeconds }) => attempts !== 1 || durationSeconds === undefined)).toEqual(
      [],
    );
    expect((await tenuto(['flow-run', 'inspect', 'wide'])).stdout).toMatch(
      /\ndouble × 3000 +2999 Completed, 1 Failed +3000 .*\ndouble-151 +Failed/,
    );
  });

  test('inspect shows both attempts of a retried run, and a terminated one as Crashed', async () => {
    const mended = await flowRuns.inspect('mended');
    expect(mended.stateHistory.map(({ type }) => type)).toEqual([
      'PENDING',
      'RUNNING',
      'FAILED',
      'PENDING',
      'RUNNING',
      'COMPLETED',
    ]);
    expect(mended.taskRuns.map(({ taskName, state }) => `${taskName} ${state.name}`)).toEqual([
      'extract Completed',
      'needs-file Failed',
      'needs-file Completed',
    ]);
    expect(await flowRuns.inspect('killed')).toMatchObject({
      state: { type: 'CRASHED', message: expect.stringContaining('by hand') },
      taskRuns: [{ name: 'gate-1', state: { type: 'CRASHED' } }],
    });
  });

  test('logs has the lines of the flow and its tasks once each, however quiet the worker was', async () => {
    const lines = await flowRuns.logs('etl');
    expect(lines.slice(0, 3)).toMatchObject([
      { state: 'Running' },
      { level: 'warn', msg: 'Starting' },
      { taskRunId: 'etl.1', rows: 5 },
    ]);
    expect(lines.filter(({ level }) => level === 'debug')).toEqual([]);
    const steps = (await flowRuns.logs('wide')).flatMap(({ rows }) => rows ?? []);
    expect(steps).toEqual(Array.from({ length: 15 }, (_, step) => step));
    expect(await flowRuns.logs('threaded')).toContainEqual(expect.objectContaining({ rows: 7 }));

    expect((await tenuto(['flow-run', 'logs', 'etl'])).stdout).toContain(
      "Task run 'extract-1' - Reading \\x1b[2J rows rows=5",
    );
    expect(await tenutoJson(['flow-run', 'logs', 'etl', '--level', 'error', '--tail', '1'])).toMatchObject({
      taskRunName: 'load-eu',
    });
  });

  test('watch tells the story of a run that has ended, and exits by its state', async () => {
    const { code, stdout } = await tenuto(['flow-run', 'watch', 'failed']);
    expect(code).toBe(1);
    expect(stdout).toMatch(/Task run 'needs-file-2' - Failed: .*missing\n.*Flow run '.*' - Failed/);
  });

  test.for([
    [['inspect', 'absent'], 'NotFoundError: There is no flow run with the id "absent"'],
    [['cancel', 'foreign'], 'is a Temporal workflow, but no flow run'],
    [['ls', '--since', 'yesterday'], '"yesterday" is not a duration'],
    [['logs', 'etl', '--level', 'loud'], '--level is "loud"'],
  ] as const)('flow-run %j is refused', async ([args, message]) => {
    expect(await tenuto(['flow-run', ...args])).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });

  test('a filter with a wrong key or value is refused', async () => {
    await expect(flowRuns.list({ flow: 'x' } as FlowRunFilter)).rejects.toThrow('Did you mean "flowName"?');
    await expect(flowRuns.list({ since: new Date('never') })).rejects.toThrow('"since" must be a valid Date');
  });
});
