import { cancelFlowRun, flow, NotFoundError, resumeFlowRun, task } from 'tenuto';
import { describe, expect, test } from 'vitest';
import { slotSession } from '../../../src/features/limits/node/backend-session.js';
import * as flows from '../../fixtures/limits/declared.js';
import { eventually, fixture, startTenuto, tenuto, uniqueName } from '../../support/index.js';
import { IS_LONG_RUN } from '../../support/long-run.js';
import { reaches, stage, useLimiter } from './support.js';

// No lease lapses within a test, so a slot that comes back was released.
process.env.TENUTO_LEASE_SECONDS = '3600';
process.env.TENUTO_LOG_LEVEL = 'silent';
const { backend, limits, tagLimit, labelLimit } = await useLimiter();
const workflowOf = (run: { id: string }) => backend.temporal.workflow.getHandle(run.id);

/** Waits until the limit's keys are exactly these, each with so many holders and waiters. */
const has = (name: string, expected: Record<string, [number, number]>, key?: string) =>
  eventually(async () => {
    const { keys } = (await limits.declared.inspect(name, { key }))[0]!;
    expect(Object.fromEntries(keys.map((each) => [each.key, [each.holders.length, each.waiterCount]]))).toEqual(
      expected,
    );
    return keys;
  });

const usesNoWorker = (run: { id: string }) =>
  eventually(async () => !(await workflowOf(run).describe()).raw.pendingActivities?.length);

test('a wrong declaration is refused where it is made', () => {
  const define = (options: object) => () => task({ name: uniqueName('bad'), ...options }, () => {});
  expect(define({ concurrency: 2 })).toThrow('"concurrency" takes an object of options (limit, key, total), not 2');
  expect(define({ concurrency: { limit: 0 } })).toThrow('"limit" must be a whole number, 1 or more');
  expect(define({ concurrency: { limit: 1, whenFull: 'enqueue' } })).toThrow('whenFull');
  expect(define({ rateLimit: { limit: 1 } })).toThrow('"rateLimit" needs "perSeconds"');
  expect(() => flow({ name: 'bad', concurrency: { limit: 1, totl: 2 } as never }, () => {})).toThrow('"total"');
});

describe.concurrent("a task's concurrency", () => {
  test('holds for each key, in the order of the calls, is shown, and forgets idle keys', async () => {
    const { job, until, open, entered } = stage();
    const ids = ['a1', 'a2', 'b1', 'a3', 'b2'];
    const jobs = ids.map((id) => ({ ...job({ id, until }), tenant: id[0]! }));
    const run = await flows.eachCall.start({ jobs, of: 'perTenant' });
    const [busiest] = await has('per-tenant', { a: [1, 2], b: [1, 1] });
    expect(busiest!.waiters).toMatchObject([{ name: 'per-tenant-2', flowRunId: run.id }, { name: 'per-tenant-4' }]);
    const { stdout } = await tenuto(['limit', 'inspect', 'per-tenant']);
    expect(stdout).toMatch(/per-tenant +task +1 at once.* 2 +2 +3\n[^]*\na +1 +2\n[^]*WAITER[^]*per-tenant-5 +b/);
    await eventually(async () =>
      (await limits.declared.list()).some((each) => each.name === 'per-tenant' && each.waiterCount === 3),
    );
    await expect(limits.declared.inspect('per-tennant')).rejects.toThrow(NotFoundError);
    open();
    expect(await run.result()).toEqual(ids);
    expect(entered().filter((id) => id[0] === 'a')).toEqual(['a1', 'a2', 'a3']);
    await has('per-tenant', {});
  });

  test('serves keys in turn under a total', async () => {
    const { job, entered, mostAtOnce } = stage();
    const jobs = ['a1', 'a2', 'a3', 'b1'].map((id) => ({ ...job({ id }), tenant: `/tenants/${id[0]}` }));
    await flows.eachCall({ jobs, of: 'inTurn' });
    expect([entered(), mostAtOnce()]).toEqual([['a1', 'b1', 'a2', 'a3'], 1]);
  });

  test('holds for the items of batches, and outside any flow', async () => {
    const name = uniqueName('batched');
    const { jobs, entered, mostAtOnce } = stage();
    const ofOneKey = (length: number) => jobs(length, { ms: 1 }).map((job) => ({ ...job, tenant: 'é'.repeat(500) }));
    await Promise.all([flows.mapped({ jobs: ofOneKey(130), name }), flows.perTenant.with({ name }).map(ofOneKey(5))]);
    expect([entered().length, mostAtOnce()]).toEqual([135, 1]);
    await has(name, {});
  });

  test('fails only the run whose key cannot be made, with the cause', async () => {
    const { job, entered } = stage();
    const jobs = ['throws', 'fine'].map((tenant) => ({ ...job({ id: tenant }), tenant }));
    await expect(flows.mapped({ jobs, name: 'keyless' })).rejects.toMatchObject({
      message: 'The key of "concurrency" on the task "keyless" could not be made: no such tenant',
      cause: { name: 'RangeError' },
    });
    expect(entered()).toEqual(['fine']);
  });

  test('stays with a run that waits for a tag, which uses no worker, until it runs or is cancelled', async () => {
    const [name, tag] = [uniqueName('tagged'), await tagLimit(1)];
    const { job, until, open, hasEntered, entered } = stage();
    const start = (id: string, more = {}) =>
      flows.mapped.start({ jobs: [{ ...job({ id, ...more }), tenant: id }], name, tags: [tag.name] });
    await start('a', { until });
    await hasEntered();
    const [waiter, cancelled] = await Promise.all([start('b'), start('c')]);
    await tag.has(1, 2);
    await Promise.all([usesNoWorker(waiter), usesNoWorker(cancelled)]);
    await has(name, { a: [1, 0], b: [1, 0], c: [1, 0] });
    await cancelFlowRun(cancelled.id);
    await has(name, { a: [1, 0], b: [1, 0] });
    open();
    await waiter.result();
    expect(entered()).toEqual(['a', 'b']);
    await Promise.all([has(name, {}), tag.has(0)]);
  });

  test('is taken again if it was lost during the wait for a tag', async () => {
    const [name, tag] = [uniqueName('lost'), await tagLimit(1)];
    const [ofTag, ofKey] = [stage(), stage()];
    const tagged = flows.perTenant.with({ name, tags: [tag.name] });
    const blocker = tagged({ ...ofTag.job({ until: ofTag.until }), tenant: 'b' });
    await ofTag.hasEntered();
    const loser = tagged({ ...ofKey.job({ id: 'loser' }), tenant: 'a' });
    await tag.has(1, 1);
    await slotSession(backend, `concurrency:task:${name}`).close();
    const next = flows.perTenant.with({ name })({ ...ofKey.job({ id: 'next', until: ofKey.until }), tenant: 'a' });
    await ofKey.hasEntered();
    ofTag.open();
    await Promise.allSettled([blocker]);
    await has(name, { a: [1, 1] });
    ofKey.open();
    await Promise.all([loser, next]);
    expect([ofKey.entered(), ofKey.mostAtOnce()]).toEqual([['next', 'loser'], 1]);
  });
});

test('a subflow fails when the runs above it hold every slot', async () => {
  await expect(flows.recursive({ depth: 4 })).rejects.toMatchObject({ name: 'UsageError' });
  expect(await flows.recursive({ depth: 3 })).toBe(3);
});

describe.concurrent('a rate limit', () => {
  test('paces the starts of a task', async () => {
    const [first, , third, , fifth] = (await flows.pacedMap({ keys: [...'aaaaa'] })).sort();
    expect(Math.min(third! - first!, fifth! - third!)).toBeGreaterThanOrEqual(499);
  });

  test('paces the starts of a flow', async () => {
    const times = (await Promise.all([flows.pacedFlow(), flows.pacedFlow()])).flat();
    expect(Math.max(...times) - Math.min(...times)).toBeGreaterThanOrEqual(699);
  });
});

describe.concurrent('a singleton flow', () => {
  async function holding(singleton: typeof flows.queued) {
    const tenant = uniqueName('tenant');
    const scene = stage();
    const holder = await singleton.start({ tenant, job: scene.job({ id: 'old', until: scene.until }) });
    await scene.hasEntered();
    return { ...scene, tenant, holder };
  }

  test('queues runs and subflows of its key, before they take their labels', async () => {
    const [label, { tenant, job, open, entered }] = await Promise.all([labelLimit(5), holding(flows.queued)]);
    const labelled = await flows.queued.with({ labels: [label.name] }).start({ tenant, job: job({ id: 'labelled' }) });
    await reaches(labelled, 'AwaitingConcurrencySlot');
    const parent = await flows.parent.start({
      runs: [
        { tenant, job: job({ id: 'sub' }) },
        { tenant: 'other', job: stage().job() },
      ],
    });
    await Promise.all([has('queued', { [tenant]: [1, 2] }, tenant), label.has(0)]);
    open();
    await Promise.all([parent.result(), labelled.result()]);
    expect(entered()).toEqual(['old', 'labelled', 'sub']);
    await has('queued', {}, tenant);
  });

  test('cancels a newcomer, and fails one that has no key', async () => {
    const { tenant, job, open, holder } = await holding(flows.firstWins);
    const [late, keyless] = await Promise.all(
      [tenant, 7 as never].map((each) => flows.firstWins.start({ tenant: each, job: job() })),
    );
    expect(await late!.wait()).toMatchObject({
      type: 'CANCELLED',
      message: expect.stringContaining('has been reached'),
    });
    await expect(keyless!.result()).rejects.toThrow(
      'must be text that is not empty, and it was a value of type number',
    );
    open();
    await holder.result();
    expect(await flows.firstWins({ tenant, job: job({ id: 'next' }) })).toBe('next');
  });

  test('cancels the old run, and starts once that has ended and cleaned up', async () => {
    const { tenant, job, holder, entered, mostAtOnce } = await holding(flows.lastWins);
    expect(await flows.lastWins({ tenant, job: job({ id: 'new' }) })).toBe('new');
    expect(await holder.fetchState()).toMatchObject({
      type: 'CANCELLED',
      message: expect.stringContaining('A newer run'),
    });
    expect([entered(), mostAtOnce()]).toEqual([['old', 'cleaned up', 'new'], 1]);
  });

  test('gives its slot up while it is suspended, and waits for it on resume', async () => {
    const tenant = uniqueName('tenant');
    const { job, until, open, hasEntered, entered } = stage();
    const run = await flows.queued.start({ tenant, job: job({ id: 'resumed' }), suspends: true });
    await reaches(run, 'Suspended');
    await flows.queued.start({ tenant, job: job({ id: 'other', until }) });
    await hasEntered();
    await resumeFlowRun(run.id);
    await has('queued', { [tenant]: [1, 1] }, tenant);
    open();
    await run.result();
    expect(entered()).toEqual(['other', 'resumed']);
    await has('queued', {}, tenant);
  });
});

describe.runIf(IS_LONG_RUN).concurrent('slots come back', () => {
  const env = { TENUTO_LEASE_SECONDS: '12', TENUTO_HEARTBEAT_TIMEOUT_SECONDS: '4' };
  const start = (name: string, id: string, parameters: object) =>
    startTenuto(['run', fixture(`limits/declared.ts:${name}`), '--id', id, '--params', JSON.stringify(parameters)], {
      env,
    });

  test('after SIGKILL, and the run takes them again on restart', async () => {
    const name = uniqueName('killed');
    const { jobs, until, open } = stage();
    const parameters = { name, jobs: jobs(3, { until }).map((job) => ({ ...job, tenant: 'a' })) };
    const script = start('mapped', name, parameters);
    await has(name, { a: [1, 2] });
    await script.kill();
    await has(name, {});
    const restarted = start('mapped', name, parameters);
    await has(name, { a: [1, 2] });
    open();
    expect(JSON.parse((await restarted.exited).stdout)).toEqual([0, 1, 2]);
  });

  test('after terminate', async () => {
    const tenant = uniqueName('terminated');
    const { job, until, hasEntered } = stage();
    const script = start('queued', tenant, { tenant, job: job({ until }) });
    await hasEntered();
    const next = await flows.queued.start({ tenant, job: job({ id: 'next' }) });
    await has('queued', { [tenant]: [1, 1] }, tenant);
    await workflowOf({ id: tenant }).terminate();
    expect(await next.result()).toBe('next');
    await script.exited;
  });

  test("and the limit holds, after its own workflow's end", async () => {
    const name = uniqueName('restored');
    const { jobs, until, open, mostAtOnce } = stage();
    const run = await flows.mapped.start({ name, jobs: jobs(3, { until }).map((job) => ({ ...job, tenant: 'a' })) });
    await has(name, { a: [1, 2] });
    await workflowOf({ id: `tenuto-declared-limit:concurrency:task:${name}` }).terminate();
    await has(name, { a: [1, 2] });
    open();
    expect([await run.result(), mostAtOnce()]).toEqual([[0, 1, 2], 1]);
  });
});
