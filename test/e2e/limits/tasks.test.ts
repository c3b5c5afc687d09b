import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { cancelFlowRun, resumeFlowRun } from 'tenuto';
import { connect } from 'tenuto/client';
import { describe, expect, test } from 'vitest';
import * as flows from '../../fixtures/limits/flows.js';
import { activityTypesOf } from '../../support/histories.js';
import { eventually, fixture, privateServer, runScript, uniqueName } from '../../support/index.js';
import { reaches, stage, useLimiter } from './support.js';

// No lease lapses within a test, so a slot that comes back was released.
process.env.TENUTO_LEASE_SECONDS = '3600';
process.env.TENUTO_LOG_LEVEL = 'silent';
const { backend, limits, tagLimit, globalLimit } = await useLimiter();
const { flowRuns } = await connect();
const workflowOf = (run: { id: string }) => backend.temporal.workflow.getHandle(run.id);

/** A limit of 1, whose slot a task run holds until `free` is called. */
async function takenLimit() {
  const limit = await tagLimit(1);
  const { job, until, open, hasEntered } = stage();
  const tags = [limit.name];
  const holder = await flows.mapped.start({ jobs: [job({ until })], tags });
  await hasEntered();
  return { ...limit, tags, holder, free: open };
}

test('a tag with no limit needs no limiter', async () => {
  expect(await flows.mapped({ jobs: stage().jobs(3), tags: ['free'] })).toEqual([0, 1, 2]);
  await expect(backend.temporal.workflow.getHandle('tenuto-limiter').describe()).rejects.toThrow('not found');
});

describe.concurrent('a tag limit', () => {
  test('holds for tasks outside any flow, which start no server just to look for one', async () => {
    const { name } = await tagLimit(1);
    const { jobs, mostAtOnce } = stage();
    expect(await flows.work.with({ tags: [name] }).map(jobs(4, { ms: 10 }))).toEqual([0, 1, 2, 3]);
    expect(mostAtOnce()).toBe(1);

    const { home, env } = privateServer();
    expect(await runScript(fixture('limits/tagged-script.ts'), [], { env })).toMatchObject({ stdout: 'done\n' });
    expect(existsSync(join(home, 'server'))).toBe(false);
  });

  test.each([
    ['mapped tasks', flows.mapped, 12],
    ['the items of batches', flows.mapped, 150],
    ['nested tasks', flows.nested, 12],
  ])('holds for %s', async (_, flow, length) => {
    const limit = await tagLimit(3);
    const { jobs, until, open, hasEntered, mostAtOnce, entered } = stage();
    const run = await flow.start({ jobs: jobs(length, { until, ms: 1 }), tags: [limit.name] });
    await hasEntered(3);
    await limit.has(3, length - 3);
    open();
    expect(await run.result()).toEqual([...Array(length).keys()]);
    expect([mostAtOnce(), entered().length]).toEqual([3, length]);
    await limit.has(0);
  });

  test("takes a map's runs into its line in their order, and spends no activity on their waiting", async () => {
    const limit = await takenLimit();
    const { jobs, entered } = stage();
    const run = await flows.mapped.start({ jobs: jobs(8), tags: limit.tags });
    await limit.has(1, 8);
    await eventually(async () => {
      const { taskRuns } = await flowRuns.inspect(run.id);
      return taskRuns.filter(({ state }) => state.name === 'AwaitingConcurrencySlot').length === 8;
    });
    expect(await activityTypesOf(run.id)).toEqual([]);
    limit.free();
    await run.result();
    expect(entered()).toEqual([...'01234567']);
    expect(await activityTypesOf(run.id)).toHaveLength(8);
  });

  test("holds up none of a map's cached results, and aborts each of its runs at 0", async () => {
    const [limit, zero] = await Promise.all([takenLimit(), tagLimit(0)]);
    const jobs = stage().jobs(6);
    await flows.cachedMap({ jobs, tags: [] });
    expect(await flows.cachedMap({ jobs, tags: limit.tags })).toEqual([0, 1, 2, 3, 4, 5]);
    await expect(flows.mapped({ jobs, tags: [zero.name] })).rejects.toThrow(`tag "${zero.name}" is 0`);
    limit.free();
  });

  test('holds for the same tags in either order', async () => {
    const tags = (await Promise.all([tagLimit(1), tagLimit(2)])).map(({ name }) => name);
    const { jobs, mostAtOnce } = stage();
    expect(await flows.crossed({ jobs: jobs(6, { ms: 10 }), tags })).toHaveLength(6);
    expect(mostAtOnce()).toBe(1);
  });

  test('serves the waiters of several runs in order of arrival, and they use no worker meanwhile', async () => {
    const limit = await takenLimit();
    const { job, entered } = stage();
    const runs = [];
    for (const id of ['a', 'b', 'c']) {
      runs.push(await flows.mapped.start({ jobs: [job({ id })], tags: limit.tags }));
      await limit.has(1, runs.length);
    }
    expect((await limit.inspect()).waiters.map(({ flowRunId }) => flowRunId)).toEqual(runs.map(({ id }) => id));
    for (const run of runs)
      await eventually(async () => !(await workflowOf(run).describe()).raw.pendingActivities?.length);
    limit.free();
    await Promise.all(runs.map((run) => run.result()));
    expect(entered()).toEqual(['a', 'b', 'c']);
  });

  test('shows a waiter as AwaitingConcurrencySlot, and cancelling it leaves the line', async () => {
    const limit = await takenLimit();
    const { job, until, open } = stage();
    const run = await flows.peek.start({ job: job(), probe: job({ until }), tags: limit.tags });
    await limit.has(1, 1);
    await eventually(async () => (await workflowOf(run).describe()).raw.pendingActivities?.length === 1);
    open();
    expect(await run.result()).toEqual(['SCHEDULED', 'AwaitingConcurrencySlot', 'CANCELLED']);
    await limit.has(1, 0);
    limit.free();
  });

  test('is asked for only after the cache and waitFor', async () => {
    const limit = await takenLimit();
    const { job, until, open, hasEntered } = stage();
    await flows.fromCache({ job: job({ id: 'kept' }), tags: [] });
    expect(await flows.fromCache({ job: job({ id: 'kept' }), tags: limit.tags })).toBe('kept');

    const run = await flows.afterUpstream.start({ first: job({ until }), then: job({ id: 'then' }), tags: limit.tags });
    await hasEntered(2);
    expect((await limit.inspect()).waiters).toEqual([]);
    open();
    await limit.has(1, 1);
    limit.free();
    expect(await run.result()).toBe('then');
  });

  test('of 0 aborts, also when it is made while the run waits', async () => {
    const limit = await takenLimit();
    const { job, entered } = stage();
    const late = uniqueName('late');
    const waiter = await flows.mapped.start({ jobs: [job()], tags: [limit.name, late] });
    await limit.has(1, 1);
    await limits.tags.create({ name: late, limit: 0 });
    await expect(waiter.result()).rejects.toThrow(`tag "${late}" is 0`);
    await expect(flows.mapped({ jobs: [job()], tags: [late] })).rejects.toThrow(`tag "${late}" is 0`);
    expect(entered()).toEqual([]);
    limit.free();
  });

  test('that is raised lets waiters in, and one that is reset tells its holders', async () => {
    const limit = await takenLimit();
    const waiter = await flows.mapped.start({ jobs: stage().jobs(2), tags: limit.tags });
    await limit.has(1, 2);
    await limits.tags.update(limit.name, { limit: 2 });
    expect(await waiter.result()).toEqual([0, 1]);
    await limits.tags.reset(limit.name);
    // A holder hears with its process's next message.
    await flows.mapped({ jobs: stage().jobs(1), tags: limit.tags });
    expect(await limit.holder.result()).toEqual(['LeaseLostError']);
  });

  test('that is reset tells a holder in a thread too', async () => {
    const { name } = await tagLimit(1);
    const { job, until, hasEntered } = stage();
    const holder = await flows.threaded.start({ job: job({ until }), tags: [name] });
    await hasEntered();
    await limits.tags.reset(name);
    await flows.mapped({ jobs: [job()], tags: [name] });
    expect(await holder.result()).toBe('LeaseLostError');
  });

  test('that a task needs again further in is an error, not a deadlock', async () => {
    const tags = [(await tagLimit(1)).name];
    await expect(flows.nested({ jobs: stage().jobs(1), tags, outerTags: tags })).rejects.toThrow('would deadlock');
  });
});

describe.concurrent('a slot is freed by', () => {
  test('a failure, a timeout, and the wait before a retry', async () => {
    const limit = await tagLimit(1);
    const tags = [limit.name];
    const { job, until, hasEntered } = stage();
    const retrying = await flows.mapped.start({
      jobs: [job({ failOnce: true })],
      tags,
      retries: 1,
      retryDelaySeconds: 3600,
    });
    await hasEntered();
    await expect(flows.mapped({ jobs: [job({ failOnce: true })], tags })).rejects.toThrow('the first attempt');
    await expect(flows.mapped({ jobs: [job({ until })], tags, timeoutSeconds: 0.1 })).rejects.toThrow(/time/i);
    expect(await flows.mapped({ jobs: [job({ id: 7, failOnce: true })], tags, retries: 1 })).toEqual([7]);
    await limit.has(0);
    await cancelFlowRun(retrying.id);
  });

  test('a timeout that the body inside concurrency() ignores', async () => {
    const limit = await globalLimit(1);
    await expect(flows.stubbornFlow({ name: limit.name })).rejects.toThrow(/time/i);
    const { jobs, mostAtOnce } = stage();
    await flows.mapped({ jobs: jobs(3, { inside: limit.name, ms: 10 }) });
    expect(mostAtOnce()).toBe(1);
  });

  test.each([
    ['cancellation', (run: { id: string }) => cancelFlowRun(run.id)],
    ['temporal workflow terminate', (run: { id: string }) => workflowOf(run).terminate()],
  ])('%s, of a holder and its waiters', async (_, end) => {
    const limit = await tagLimit(1);
    const { jobs, until, entered } = stage();
    const run = await flows.mapped.start({ jobs: jobs(6, { until }), tags: [limit.name] });
    await limit.has(1, 5);
    await eventually(async () => (await workflowOf(run).describe()).raw.pendingActivities?.length === 1);
    await end(run);
    await limit.has(0);
    expect(entered()).toHaveLength(1);
  });

  test('suspension, for a waiter, which asks again on resume', async () => {
    const limit = await takenLimit();
    const { job, until, open } = stage();
    const run = await flows.suspendingWithWaiter.start({
      job: job({ id: 'late' }),
      probe: job({ until }),
      tags: limit.tags,
    });
    await limit.has(1, 1);
    open();
    await reaches(run, 'Suspended');
    limit.free();
    await limit.has(0);
    await resumeFlowRun(run.id);
    expect(await run.result()).toBe('late');
  });
});
