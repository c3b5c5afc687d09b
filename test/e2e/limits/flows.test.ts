import { cancelFlowRun, NotFoundError, resumeFlowRun, SlotTimeoutError } from 'tenuto';
import { describe, expect, test } from 'vitest';
import * as flows from '../../fixtures/limits/flows.js';
import { fixture, startTenuto } from '../../support/index.js';
import { reaches, stage, useLimiter } from './support.js';

// Every run here rolls over again and again, with its slots and its places in the line.
process.env.TENUTO_ROLLOVER_EVENTS = '12';
process.env.TENUTO_LOG_LEVEL = 'silent';
const { backend, limits, labelLimit, globalLimit, tagLimit } = await useLimiter();
const workflowOf = (run: { id: string }) => backend.temporal.workflow.getHandle(run.id);

async function takenLabel() {
  const limit = await labelLimit(1);
  const { job, until, open, hasEntered } = stage();
  const labelled = flows.single.with({ labels: [limit.name] });
  const holder = await labelled.start({ job: job({ until }) });
  await hasEntered();
  return { ...limit, labelled, holder, free: open };
}

describe.concurrent('a label limit', () => {
  test('keeps runs waiting as AwaitingConcurrencySlot, in order, and a cancelled one leaves the line', async () => {
    const limit = await takenLabel();
    const { job, entered } = stage();
    const runs = [];
    for (const id of ['a', 'b', 'c']) {
      runs.push(await limit.labelled.start({ job: job({ id }) }));
      await reaches(runs.at(-1)!, 'AwaitingConcurrencySlot');
    }
    await cancelFlowRun(runs[1]!.id);
    await limit.has(1, 2);
    limit.free();
    const states = await Promise.all(runs.map((run) => run.wait()));
    expect([states.map(({ name }) => name), entered()]).toEqual([
      ['Completed', 'Cancelled', 'Completed'],
      ['a', 'c'],
    ]);
    expect((await limit.inspect()).holders).toEqual([]);
  });

  test('stays with a run that restarts, which gives up the slots that its code took', async () => {
    const [label, inner] = await Promise.all([takenLabel(), globalLimit(1)]);
    const { job, until, open, entered, hasEntered } = stage();
    const restarting = flows.restarting.with({ labels: [label.name] });
    const run = await restarting.start({ job: job({ id: 'restarted', until }), inside: inner.name });
    await label.has(1, 1);
    const next = await label.labelled.start({ job: job({ id: 'next' }) });
    await label.has(1, 2);
    label.free();
    await hasEntered();
    await Promise.all([inner.has(0), label.has(1, 1)]);
    open();
    await Promise.all([run.result(), next.result()]);
    expect(entered()).toEqual(['restarted', 'next']);
    await label.has(0);
  });

  test('of 0 aborts, and one that a subflow needs again is an error', async () => {
    const [zero, one] = await Promise.all([labelLimit(0), labelLimit(1)]);
    const job = stage().job();
    const aborted = await flows.single.with({ labels: [zero.name] }).start({ job });
    expect(await aborted.wait()).toMatchObject({ type: 'CANCELLED', name: 'Aborted' });
    const labels = [one.name];
    await expect(flows.parentOfSingle.with({ labels })({ job, labels })).rejects.toThrow('would deadlock');
    expect((await one.inspect()).holders).toEqual([]);
  });

  test('is given up before a retry', async () => {
    const limit = await labelLimit(1);
    const retrying = flows.single.with({ labels: [limit.name], retries: 1, retryDelaySeconds: 3600 });
    const run = await retrying.start({ job: stage().job({ failOnce: true }) });
    await reaches(run, 'AwaitingRetry');
    await limit.has(0);
    await cancelFlowRun(run.id);
  });

  test('forgets a waiter that was terminated', async () => {
    const limit = await takenLabel();
    const waiter = await limit.labelled.start({ job: stage().job() });
    await limit.has(1, 1);
    await workflowOf(waiter).terminate();
    await limit.has(1, 0);
    limit.free();
  });

  test('is freed by temporal workflow terminate', async () => {
    const limit = await takenLabel();
    const waiter = await limit.labelled.start({ job: stage().job({ id: 'next' }) });
    await limit.has(1, 1);
    await workflowOf(limit.holder).terminate();
    expect(await waiter.result()).toBe('next');
  });
});

describe.concurrent('concurrency() in a flow', () => {
  test('holds across rollovers, as do the places of tagged tasks', async () => {
    const [limit, tag] = await Promise.all([globalLimit(2), tagLimit(2)]);
    const [inBlocks, tagged] = [stage(), stage()];
    const runs = await Promise.all([
      flows.blocks.start({ name: limit.name, jobs: inBlocks.jobs(8, { ms: 30 }) }),
      flows.mapped.start({ jobs: tagged.jobs(8, { ms: 30 }), tags: [tag.name] }),
    ]);
    const ids = [...Array(8).keys()];
    expect(await Promise.all(runs.map((run) => run.result()))).toEqual([ids.map((id) => [id, false]), ids]);
    for (const { mostAtOnce, entered } of [inBlocks, tagged]) {
      expect(mostAtOnce()).toBeLessThanOrEqual(2);
      expect(entered()).toHaveLength(8);
    }
    const { runId, raw } = await workflowOf(runs[0]).describe();
    expect(raw.workflowExecutionInfo?.firstRunId).not.toBe(runId);
    await Promise.all([limit.has(0), tag.has(0)]);
  });

  test('times out, and a reset aborts its signal', async () => {
    const limit = await globalLimit(1);
    const { name } = limit;
    const { job, until, open, hasEntered } = stage();
    const holder = await flows.blocks.start({ name, jobs: [job({ id: 1, until })] });
    await hasEntered();
    await expect(flows.blocks({ name, jobs: [job()], timeoutSeconds: 0.1 })).rejects.toThrow(SlotTimeoutError);
    await limits.reset(name);
    await limit.has(1);
    open();
    expect(await holder.result()).toEqual([[1, true]]);
  });

  test('and labels are given up on suspension, and taken again before the flow goes on', async () => {
    const [limit, label] = await Promise.all([globalLimit(1), labelLimit(1)]);
    const { job, until, open, entered, hasEntered } = stage();
    const run = await flows.suspending
      .with({ labels: [label.name] })
      .start({ name: limit.name, job: job({ id: 'resumed' }) });
    await reaches(run, 'Suspended');
    await Promise.all([limit.has(0), label.has(0)]);
    await flows.blocks.start({ name: limit.name, jobs: [job({ id: 'other', until })] });
    await hasEntered();

    await resumeFlowRun(run.id);
    await reaches(run, 'AwaitingConcurrencySlot');
    await Promise.all([limit.has(1, 1), label.has(1)]);
    expect(entered()).toEqual(['other']);
    open();
    expect(await run.result()).toBe('resumed');
    await Promise.all([limit.has(0), label.has(0)]);
  });

  test('that has lost its slot to a call beside it lets that call finish', async () => {
    const limit = await globalLimit(1);
    const { job, until, open, hasEntered, entered } = stage();
    const run = await flows.twoStepBlocks.start({
      name: limit.name,
      jobs: [job({ id: 'a', until }), job({ id: 'b' })],
    });
    await Promise.all([hasEntered(), limit.has(1, 1)]);
    await limits.reset(limit.name);
    await hasEntered(3);
    open();
    expect(await run.result()).toEqual([
      ['a', 'a again'],
      ['b', 'b again'],
    ]);
    expect(entered()).toEqual(['a', 'b', 'b again', 'a again']);
  });

  test('goes on call by call when its limit was lowered during a suspension', async () => {
    const limit = await globalLimit(2);
    const { job, jobs, until, open, mostAtOnce } = stage();
    const run = await flows.suspendingBlocks.start({
      name: limit.name,
      jobs: [job({ until }), ...jobs(2, { ms: 50 })],
    });
    await limit.has(2);
    open();
    await reaches(run, 'Suspended');
    await limits.update(limit.name, { limit: 1 });
    await resumeFlowRun(run.id);
    expect([await run.result(), mostAtOnce()]).toEqual([[0, 1], 1]);
    await limit.has(0);
  });

  test('rateLimit paces it', async () => {
    const { name } = await globalLimit(1, { slotDecayPerSecond: 5 });
    expect(await flows.paced({ name, times: 6 })).toBeGreaterThan(900);
  });

  test('a missing limit does not limit, unless it is strict', async () => {
    expect(await flows.blocks({ name: 'absent', jobs: stage().jobs(1) })).toEqual([[0, false]]);
    await expect(flows.blocks({ name: 'absent', jobs: stage().jobs(1), strict: true })).rejects.toThrow(NotFoundError);
  });

  test("its slots, its label's and its tasks' come back after SIGKILL, and are taken again on restart", async () => {
    const all = await Promise.all([globalLimit(1), labelLimit(1), tagLimit(1)]);
    const [name, label, tag] = all.map((limit) => limit.name);
    const { jobs, until, open, hasEntered } = stage();
    const parameters = JSON.stringify({ name, label, tag, jobs: jobs(3, { until }) });
    const command = ['run', fixture('limits/holds-all.ts:holdsAll'), '--id', name!, '--params', parameters];
    // A run that is overdue for a rollover sends no task while one is running, so its waiters would not ask again.
    const env = { TENUTO_LEASE_SECONDS: '9', TENUTO_HEARTBEAT_TIMEOUT_SECONDS: '4', TENUTO_ROLLOVER_EVENTS: '10000' };
    const start = () => startTenuto(command, { env });
    const areTaken = () => Promise.all([all[0].has(1), all[1].has(1), all[2].has(1, 2)]);
    const areFree = () => Promise.all(all.map((limit) => limit.has(0)));

    const script = start();
    await hasEntered();
    await areTaken();
    await script.kill();
    await areFree();

    const restarted = start();
    await areTaken();
    open();
    expect(JSON.parse((await restarted.exited).stdout)).toEqual([0, 1, 2]);
    await areFree();
  });
});
