import { execFileSync } from 'node:child_process';
import { Context } from '@temporalio/activity';
import {
  flow,
  pauseFlowRun,
  rateLimit,
  resumeFlowRun,
  runDeployment,
  runtime,
  suspendFlowRun,
  task,
  withTags,
} from 'tenuto';
import { connect } from 'tenuto/client';
import { startWorker } from 'tenuto/worker';
import { beforeAll, describe, expect, test } from 'vitest';
import { z } from 'zod';
import { prepareFlowRun } from '../../../activities/prepare.js';
import { valueFormat } from '../../../src/core/values/format.js';
import { startFlowRun } from '../../../src/features/flow-runs/node/start-flow-run.js';
import { listIntervalMs } from '../../../src/platform/connection/list-quota.js';
import { findRunId } from '../../../src/features/flow-runs/node/find-run-id.js';
import { SLOTS } from '../../../src/features/limits/run-protocol.js';
import { describeAllPollers } from '../../../src/platform/connection/live-pollers.js';
import { findBinary } from '../../../src/platform/server/find-binary.js';
import { atGate, echo, fail, gate, note, noted, record } from '../../fixtures/engine/probes.js';
import { afterFile, eventually, testBackend } from '../../support/index.js';
import { useStrictServer } from '../../support/strict-server.js';

const server = await useStrictServer();
process.env.TENUTO_LOG_LEVEL = 'fatal';
const { deployments, flowRuns, limits, close } = await connect();
afterFile(close);
const backend = await testBackend();
const { temporal } = backend;
const { namespace } = backend.target;

beforeAll(async () => {
  const worker = await startWorker({ taskQueue: 'strict' });
  afterFile(() => worker.stop());
});

const listed = async (filter) => (await flowRuns.list(filter)).map(({ id }) => id);

/** Stands for the end of the run's retention. */
async function expire(workflowId: string): Promise<void> {
  await temporal.workflowService.deleteWorkflowExecution({ namespace, workflowExecution: { workflowId } });
  const describeRun = () => temporal.workflow.getHandle(workflowId).describe();
  await eventually(() =>
    describeRun().then(
      () => false,
      (error) => error.name === 'WorkflowNotFoundError',
    ),
  );
}

const failingChains = flow({ name: 'failing-chains', onFailure: () => void note('chains failed') }, () => {
  for (let chain = 0; chain < 60; chain++) echo.submit(echo.submit(fail.submit('語'.repeat(200))));
});

const asksMuch = flow('asks-much', async () => {
  const waitForInput = z.object({ answer: z.string().describe('é'.repeat(25_000)) });
  const { answer } = await suspendFlowRun({ waitForInput });
  return answer;
});

describe('the memo', () => {
  test('60 failed chains end their run Failed, with its hook, and each task can be read', async () => {
    const run = await failingChains.start();
    expect((await run.wait()).name).toBe('Failed');
    expect(noted('chains failed')).toHaveLength(1);
    const names = (await flowRuns.inspect(run.id)).taskRuns.map(({ state }) => state.name);
    expect(names).toEqual(Array.from({ length: 60 }, () => ['Failed', 'NotReady', 'NotReady']).flat());
  });

  test('a large input schema and many tags can be read and searched, through a suspension', async () => {
    const tags = Array.from({ length: 100 }, (_, index) => `tag-${index}-${'x'.repeat(index === 0 ? 300 : 150)}`);
    const run = await withTags(tags, () => asksMuch.start());
    const pause = await eventually(async () => (await flowRuns.inspect(run.id)).pause);
    expect(pause.inputSchema).toHaveProperty('properties.answer.description', 'é'.repeat(25_000));
    await resumeFlowRun(run.id, { input: { answer: 'yes' } });
    expect(await run.result()).toBe('yes');
    const wanted = { tags: [tags[0], tags[99]], state: 'COMPLETED' };
    await eventually(async () => (await listed(wanted)).includes(run.id));
    expect((await flowRuns.list(wanted))[0]!.tags).toEqual(tags);
  });
});

const nests = flow('nests', async ({ depth }: { depth: number }): Promise<string[]> => {
  if (depth === 0) return [runtime.flowRun!.id];
  const inner = nests.submit({ depth: depth - 1 });
  return [inner.id, ...(await inner.result())];
});
const LONG_NAME = '語'.repeat(120);
const named = flow({ name: 'named', flowRunName: LONG_NAME }, () => 1);
const misroutes = flow('misroutes', () => echo.with({ taskQueue: 'q'.repeat(256) })(1));

describe('ids and keywords', () => {
  test("subflows' ids stay as they were while they fit, and are shortened after that", async () => {
    const id = 'r'.repeat(253);
    const [child, grandchild, deepest, own] = await (await nests.start({ depth: 3 }, { id })).result();
    expect([child, own]).toEqual([`${id}.1`, deepest]);
    expect([grandchild, deepest]).toEqual(Array(2).fill(expect.stringMatching(/^r{224}~\w{28}\.1$/)));
    expect(await flowRuns.inspect(deepest!)).toMatchObject({ parentId: grandchild });
    expect(await eventually(() => findRunId(backend, 'rrrr'))).toBe(id);
  });

  test('a long run name is indexed in 255 bytes, and still finds its run', async () => {
    const run = await named.start();
    await run.wait();
    const { searchAttributes } = await temporal.workflow.getHandle(run.id).describe();
    expect(Buffer.byteLength(String(searchAttributes.TenutoRunName))).toBeLessThanOrEqual(255);
    expect(await eventually(() => findRunId(backend, LONG_NAME))).toBe(run.id);
  });

  test("a user's own long id or task queue is refused with the fix", async () => {
    const refusal = 'is over 255 bytes long. Choose a shorter one.';
    await expect(named.start({}, { id: 'é'.repeat(128) })).rejects.toThrow(refusal);
    await expect(named.start({}, { taskQueue: 'q'.repeat(256) })).rejects.toThrow(refusal);
    await expect(misroutes()).rejects.toThrow(refusal);
  });
});

const gated = flow('gated', async () => {
  await pauseFlowRun();
  return 'kept';
});
const deployed = flow('deployed', () => atGate('stored'));
const outlasts = flow('outlasts', async () => {
  const inner = gated.submit();
  const started = await runDeployment('deployed/late', { timeoutSeconds: 0 });
  await record('deployed', started.id);
  await atGate('outlasts');
  await suspendFlowRun();
  return [await inner.result(), await started.result()];
});

test("a suspended run resumes after a subflow and a deployment's run have passed retention", async () => {
  await deployments.apply({ flowName: deployed.name, name: 'late', taskQueue: 'strict' });
  const run = await outlasts.start();
  const inner = flowRuns.get(`${run.id}.1`);
  await eventually(async () => (await inner.fetchState()).isPaused());
  gate('outlasts').open();
  await eventually(async () => (await run.fetchState()).name === 'Suspended');
  await resumeFlowRun(inner.id);
  gate('stored').open();
  const started = flowRuns.get(noted('deployed')[0] as string);
  await Promise.all([inner.wait(), started.wait()]);
  const pending = async () => (await temporal.workflow.getHandle(run.id).describe()).raw.pendingActivities!;
  await eventually(async () => (await pending()).length === 0);
  await Promise.all([expire(inner.id), expire(started.id)]);
  await resumeFlowRun(run.id);
  expect(await run.result()).toEqual(['kept', 'stored']);
});

const paced = flow('paced', async ({ name }: { name: string }) => {
  const pass = () => rateLimit(name).then(() => Date.now());
  return Promise.all(Array.from({ length: 12 }, pass));
});

test("a rate limit's waiters are spaced with no timer of the server, in a script and in a flow", async () => {
  await limits.create({ name: 'api', limit: 1, slotDecayPerSecond: 10 });
  const began = Date.now();
  const inScript = await Promise.all(Array.from({ length: 12 }, () => rateLimit('api').then(() => Date.now())));
  const run = await paced.start({ name: 'api' });
  const times = [...inScript, ...(await run.result())].sort((a, b) => a - b);
  for (const [index, time] of times.entries()) expect(time - began).toBeGreaterThanOrEqual(index * 100 - 2);
  const timers = async (id: string) =>
    (await temporal.workflow.getHandle(id).fetchHistory()).events!.filter((event) => event.timerStartedEventAttributes);
  expect([await timers('tenuto-limiter'), await timers(run.id)]).toEqual([[], []]);

  // A worker of 0.1.0 must not be able to take the run once it has asked for grants ahead of time.
  const markers = (await temporal.workflow.getHandle(run.id).fetchHistory()).events!.map((event) =>
    Object.values(event.markerRecordedEventAttributes?.details ?? {})
      .map(({ payloads }) => Buffer.from(payloads![0]!.data!).toString())
      .join(),
  );
  expect(markers.find((text) => text.includes(SLOTS) || text.includes('grants-ahead'))).toContain('grants-ahead');
});

test('a process that was opened before the search attributes existed takes them up', async () => {
  const request = { flowRunId: 'early', parameters: {}, launch: { version: 1 }, scheduledTime: 0 } as const;
  const early = () => ({ ...backend, hasSearchAttributes: false });
  expect(await prepareFlowRun(request, early())).toMatchObject({ hasSearchAttributes: true });
  const { id } = await startFlowRun(early(), { flowName: 'unserved', taskQueue: 'none', launch: { tags: ['early'] } });
  expect(await eventually(async () => (await listed({ tags: ['early'] }))[0])).toBe(id);
});

test('background loops list less often the more workers there are', async () => {
  const polls = Array.from({ length: 30 }, () => new AbortController());
  for (const [worker, { signal }] of polls.entries()) {
    const poll = { namespace, taskQueue: { name: 'tenuto-pool/many' }, identity: `${worker}@elsewhere` };
    const polling = () => temporal.workflowService.pollWorkflowTaskQueue(poll);
    temporal.withAbortSignal(signal, () => temporal.withDeadline(Date.now() + 60_000, polling)).catch(() => undefined);
  }
  const intervalMs = () => listIntervalMs(backend, 2000, 'tenuto-pool/many');
  await eventually(async () => (await intervalMs()) >= 30_000);
  expect(await intervalMs()).toBeLessThanOrEqual(37_500);
  expect(await describeAllPollers(backend, 'tenuto-pool/many')).toHaveLength(30);
  for (const poll of polls) poll.abort();
});

const TEMPORAL = await findBinary(process.env);

/** Blocks the event loop until the thread has sent two heartbeats, and says whether the checkpoint is still there. */
const blocksInBatch = task({ name: 'blocks-in-batch', batchSize: 2 }, async (item: number) => {
  if (item === 0) return undefined;
  const { workflowId } = Context.current().info.workflowExecution!;
  const handle = temporal.workflow.getHandle(workflowId);
  await eventually(async () => (await handle.describe()).raw.pendingActivities![0]!.heartbeatDetails);
  const args = [
    'workflow',
    'describe',
    '-w',
    workflowId,
    '-o',
    'json',
    '--address',
    server.env.TEMPORAL_ADDRESS,
    '-n',
    namespace,
  ];
  for (const beats = new Set(); ; Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500)) {
    const [activity] = JSON.parse(execFileSync(TEMPORAL, args, { encoding: 'utf8' })).pendingActivities;
    beats.add(activity.lastHeartbeatTime);
    if (beats.size === 3) return activity.heartbeatDetails !== undefined;
  }
});
const blockedBatch = flow('blocked-batch', () => blocksInBatch.map([0, 1]).result());

test("the heartbeat thread keeps a batch's checkpoint", async ({ onTestFinished }) => {
  // A run that begins beside a worker of 0.1.0 has checkpoints in place of early reports.
  valueFormat.isOfFirstRelease = true;
  onTestFinished(() => {
    valueFormat.isOfFirstRelease = false;
  });
  expect(await blockedBatch()).toEqual([undefined, true]);
});
