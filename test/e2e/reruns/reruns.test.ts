import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { flow, INPUTS, pauseFlowRun, resumeFlowRun, runtime, suspendFlowRun, task, transaction } from 'tenuto';
import { connect } from 'tenuto/client';
import { type WorkflowExecutionInfo, WorkflowNotFoundError } from '@temporalio/client';
import { startWorker } from 'tenuto/worker';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { type BulkFlags, inBulk } from '../../../cli/flow-runs/bulk.js';
import { summarizeRun } from '../../../src/features/flow-runs/summary.js';
import { atGate, gate, note, noted } from '../../fixtures/engine/probes.js';
import { historiesOf } from '../../support/histories.js';
import { eventually, IS_LONG_RUN, tempProject, tenuto, testBackend, uniqueName } from '../../support/index.js';

process.env.TENUTO_ROLLOVER_EVENTS = '25';

const { flowRuns, temporal } = await connect();

/** Notes its label under the outermost flow run, and returns `value`. */
function work<T>(label: string, value?: T, ..._inputs: unknown[]): T {
  const { parentFlowRunId, id } = runtime.flowRun!;
  note(parentFlowRunId ?? id, label);
  return value as T;
}
const step = task('step', work);
const local = task({ name: 'local', local: true }, work);
const cached = task({ name: 'cached', cachePolicy: INPUTS }, work);
const fresh = task('fresh', (label: string) => work(label, uniqueName('value')));
const flaky = task('flaky', (label: string) => {
  if (note(label, work(label, label)) === 1) throw new Error('The first time fails');
});
const child = flow('child', ({ label }: { label: string; input?: unknown }) => step(label, `of ${label}`));
const ranIn = ({ id }: { id: string }): unknown[] => noted(id).toSorted();

async function rerun(id: string, from: string | string[]) {
  const run = await flowRuns.rerun(id, { from });
  return { id: run.id, result: await run.result(), ran: ranIn(run) };
}

const graph = flow('graph', async ({ salt }: { salt: string }) => {
  const source = cached.submit('source', { path: 'a.csv' }, salt);
  const other = step.submit('other', 'b.csv');
  const { path } = await source;
  await Promise.all([
    step('by future', undefined, source),
    step.with({ waitFor: [source] })('by waitFor'),
    step('by value', 'c.csv', path).then((made) => local('by value of that', undefined, made)),
    step('after other', undefined, other),
    local('later', true),
    child({ label: 'dependent child', input: path }),
    child({ label: 'other child' }),
  ]);
  const items = step.map(['item 0', 'item 1', 'item 2'], ['x', 'y', 'z']);
  await step.map(['next 0', 'next 1', 'next 2'], items);
  const values = await items;
  await step.map(['awaited 0', 'awaited 1', 'awaited 2'], values);
  return step('total', values.join(''), values);
});

const changing = flow('changing', async () => {
  const value = await fresh('source');
  await step('derived', undefined, `${value}/part`);
  await step('random', undefined, Math.random());
  await step('dated', undefined, runtime.flowRun!.scheduledStartTime);
  return value;
});

const approved = flow('approved', async () => {
  await step('draft');
  const { by } = await suspendFlowRun({ key: 'first', waitForInput: z.object({ by: z.string() }) });
  await pauseFlowRun({ key: 'second' });
  return step('send', by);
});

const retried = flow({ name: 'retried', retries: 1 }, async () => {
  await step('first');
  await step('second');
  await flaky('once');
  if (runtime.flowRun!.runCount > 1) await flaky('twice');
  return 'done';
});

const fragile = flow('fragile', () => flaky('fragile'));

const stopped = flow('stopped', async ({ key }: { key: string }) => {
  await step('first');
  await step('second');
  await atGate(key);
  return step('last', 'done');
});

const unnamed = flow('unnamed', async () => {
  await pauseFlowRun();
  return step('send');
});

const book = task({ name: 'book', onRollback: () => void work('undo') }, () => work('book'));
const pay = task('pay', () => {
  if (runtime.flowRun!.runCount === 1) throw new Error('Declined');
});
const trip = flow({ name: 'trip', retries: 1 }, async ({ key }: { key: string }) => {
  await step('first');
  await transaction(async () => {
    await book();
    await atGate(key);
    await pay();
  });
});

const keyed = flow('keyed', ({ key }: { key: string }) => transaction(() => step('inside'), { key }));

const name = task('name', (label: string) => work(label, label));
const many = task('many', () => Array.from({ length: 10_001 }, (_, index) => `${index}.csv`));
const large = flow('large', async () => step('load', undefined, (await many()).at(-1)));

/** The chain that starts first gets its folder last. */
const chains = flow('chains', ({ key }: { key: string }) =>
  Promise.all(
    [atGate(key), name.with({ local: true })('quick')].map(async (prepared, index) => {
      await prepared;
      return step(`fill ${index}`, await fresh('folder'));
    }),
  ).then((folders) => name('last').then(() => folders)),
);

const caller = flow('caller', async () => step('after', await child({ label: 'child' })));
const shaky = flow('shaky', ({ key }: { key: string }) => flaky(key));
const mended = flow({ name: 'mended', retries: 1 }, ({ key }: { key: string }) => shaky({ key }));

const hasLogged = (id: string, text: string) =>
  eventually(async () => (await flowRuns.logs(id)).some(({ msg }) => msg.includes(text)));

const worker = await startWorker();

describe.concurrent('a rerun', () => {
  test('repeats a task and what depends on it, through rollovers, and can itself be rerun', async () => {
    const first = await graph.start({ salt: uniqueName('salt') });
    await first.wait();
    const second = await rerun(first.id, 'cached');
    expect(second).toMatchObject({
      result: 'xyz',
      ran: ['by future', 'by value', 'by value of that', 'by waitFor', 'dependent child', 'source'],
    });
    expect((await historiesOf(second.id)).length).toBeGreaterThan(1);
    const { rerunOf, taskRuns, subflows } = await flowRuns.inspect(second.id);
    expect(rerunOf).toBe(first.id);
    expect(taskRuns.slice(0, 2)).toMatchObject([
      { state: { name: 'Completed' }, attempts: 1 },
      { state: { name: 'Reused' }, attempts: 0, reusedFrom: `${first.id}.2` },
    ]);

    const item = taskRuns.find(({ map }) => map?.index === 1)!;
    const reusedChild = subflows.find(({ reusedFrom }) => reusedFrom)!;
    expect((await rerun(second.id, [item.name, reusedChild.id])).ran).toEqual([
      'awaited 1',
      'item 1',
      'next 1',
      'other child',
      'total',
    ]);
    await expect(rerun(first.id, 'step')).rejects.toThrow('fits several runs');
    await expect(rerun(first.id, 'cahced')).rejects.toThrow('Did you mean "cached"');
  });

  test('gives no old result to a call whose inputs differ, and says so', async () => {
    const first = await changing.start();
    const value = await first.result();
    const second = await rerun(first.id, 'fresh-1');
    expect(second.ran).toEqual(['derived', 'random', 'source']);
    expect(second.result).not.toBe(value);
    await hasLogged(second.id, 'is not reused');
  });

  test('keeps the answers to pauses only until it has repeated something', async () => {
    async function answer(id: string, by: string): Promise<void> {
      const pausedAt = (key: string) => eventually(async () => (await flowRuns.inspect(id)).pause?.key === key);
      await pausedAt('first');
      await expect(resumeFlowRun(id, { input: { by: 1 } })).rejects.toThrow('invalid');
      await resumeFlowRun(id, { input: { by } });
      await pausedAt('second');
      await temporal.workflow.getHandle(id).signal('resume');
    }
    const first = await approved.start();
    await answer(first.id, 'sales');
    await first.wait();
    const second = await rerun(first.id, 'step-2');
    expect(second).toMatchObject({ result: 'sales', ran: ['send'] });
    expect(await rerun(second.id, 'step-2')).toMatchObject({ result: 'sales', ran: ['send'] });
    const third = await flowRuns.rerun(first.id, { from: 'step-1' });
    await answer(third.id, 'legal');
    expect(await third.result()).toBe('legal');
  });

  test('asks again at a pause without a key, which in new code may be another', async () => {
    const resume = async (id: string) => {
      await eventually(async () => (await flowRuns.inspect(id)).pause);
      await resumeFlowRun(id);
    };
    const first = await unnamed.start();
    await resume(first.id);
    await first.wait();
    const second = await flowRuns.rerun(first.id, { from: 'step' });
    await resume(second.id);
    expect((await second.wait()).isCompleted()).toBe(true);
  });

  test('takes over the step of an open transaction only once', async () => {
    const key = uniqueName('trip');
    const first = await trip.start({ key });
    await eventually(() => noted(key).length === 1);
    await temporal.workflow.getHandle(first.id).terminate();
    gate(key).open();
    const second = await rerun(first.id, 'step');
    expect(noted(second.id)).toEqual(['first', 'undo', 'book']);
    await hasLogged(second.id, 'has taken over');
  });

  test.runIf(IS_LONG_RUN)('says that it skips a block whose key is committed', async () => {
    const first = await keyed.start({ key: uniqueName('key') });
    await first.wait();
    const second = await rerun(first.id, 'step');
    expect(second.ran).toEqual([]);
    await hasLogged(second.id, 'skips the transaction');
  });

  test.runIf(IS_LONG_RUN)('follows every part of a large result', async () => {
    const first = await large.start();
    await first.wait();
    expect((await rerun(first.id, 'many')).ran).toEqual(['load']);
  });

  test('gives like calls in concurrent chains their own results, and warns that order decided', async () => {
    const key = uniqueName('chains');
    const first = await chains.start({ key });
    await eventually(() => noted(first.id).includes('fill 1'));
    gate(key).open();
    const folders = await first.result();
    const last = (await flowRuns.inspect(first.id)).taskRuns.at(-1)!;
    const second = await rerun(first.id, last.id);
    expect(second).toMatchObject({ result: folders, ran: ['last'] });
    await hasLogged(second.id, 'matched by their order');
  });

  test.runIf(IS_LONG_RUN)('reuses a subflow that is past retention', { timeout: 120_000 }, async () => {
    const first = await caller.start();
    await first.wait();
    const workflowId = `${first.id}.1`;
    const { namespace } = temporal.options;
    await temporal.workflowService.deleteWorkflowExecution({ namespace, workflowExecution: { workflowId } });
    const isGone = (error: unknown) => error instanceof WorkflowNotFoundError;
    await vi.waitUntil(
      () =>
        temporal.workflow
          .getHandle(workflowId)
          .describe()
          .then(() => false, isGone),
      { timeout: 100_000, interval: 250 },
    );
    expect(await rerun(first.id, 'step')).toMatchObject({ result: 'of child', ran: ['after'] });
  });

  test('of a failed run reuses what each attempt completed', async () => {
    const first = await retried.start();
    expect((await first.wait()).isFailed()).toBe(true);
    expect(await rerun(first.id, 'step-2')).toMatchObject({ result: 'done', ran: ['second'] });
    expect((await rerun(first.id, 'flaky-3')).ran).toEqual(['once']);
  });

  test.for(['cancel', 'terminate'] as const)('after %s also runs what had not completed', async (verb) => {
    const first = await stopped.start({ key: verb });
    await eventually(() => noted(verb).length === 1);
    await expect(rerun(first.id, 'step-1')).rejects.toThrow('has not ended');
    await temporal.workflow.getHandle(first.id)[verb]();
    await eventually(async () => (await flowRuns.inspect(first.id)).state.type !== 'RUNNING');
    gate(verb).open();
    await first.wait();
    expect(await rerun(first.id, 'step-1')).toMatchObject({ result: 'done', ran: ['first', 'last'] });
  });

  test("by the command runs a script's newest code, which may reorder and add calls", async () => {
    const source = (body: string) => `
      import { flow, task } from 'tenuto';
      const say = task('say', (word: string) => { console.log('Ran', word); return word; });
      export const job = flow('job', async () => ${body});`;
    const cwd = tempProject({ 'job.ts': source("[await say('a'), await say('b'), await say('c')]") });
    const id = uniqueName('job');
    expect((await tenuto(['run', 'job.ts', '--id', id], { cwd })).code).toBe(0);
    writeFileSync(join(cwd, 'job.ts'), source("say.map(['new', 'c', 'b', 'a'])"));
    const { stdout, stderr } = await tenuto(['flow-run', 'rerun', id, '--from', 'say-2'], { cwd });
    expect(JSON.parse(stdout)).toEqual(['new', 'c', 'b', 'a']);
    expect(stderr.match(/(?<=Ran )\w+/g)!.sort()).toEqual(['b', 'new']);

    const written = vi.spyOn(process.stderr, 'write');
    const unserved = await flowRuns.rerun(id, { from: 'say-1' });
    expect(written.mock.calls.join()).toContain(`${unserved.id} moves only while its script, job.ts, runs`);
    written.mockRestore();
    await temporal.workflow.getHandle(unserved.id).terminate();
  });
});

describe('in bulk', () => {
  async function printedBy(verb: 'cancel' | 'retry', flags: BulkFlags): Promise<string> {
    const written = vi.spyOn(process.stderr, 'write');
    onTestFinished(() => written.mockRestore());
    await inBulk(await testBackend(), verb, undefined, flags);
    return written.mock.calls.join();
  }

  test('retry leaves out a failed subflow that its caller has made good', async () => {
    await mended({ key: uniqueName('shaky') });
    await eventually(async () => (await flowRuns.list({ flowName: 'shaky', state: 'FAILED' })).length > 0);
    expect(await printedBy('retry', { flow: 'shaky', dryRun: true })).toMatch(/subflow[^]*Would retry 0 flow runs/);
  });

  test('cancel skips a run that no longer meets the filter', async () => {
    const run = await approved.start();
    const { workflow } = (await testBackend()).temporal;
    const listed: WorkflowExecutionInfo[] = [];
    await eventually(async () => {
      for await (const info of workflow.list({ query: `WorkflowId = '${run.id}' AND ExecutionStatus = 'Running'` })) {
        if (summarizeRun(info).state.name === 'Suspended') listed.push(info);
      }
      return listed.length > 0;
    });
    await resumeFlowRun(run.id, { input: { by: 'sales' } });
    await eventually(async () => (await flowRuns.inspect(run.id)).pause?.key === 'second');
    // Temporal's list as it was before the resume.
    vi.spyOn(workflow, 'list').mockReturnValueOnce(listed as never);
    expect(await printedBy('cancel', { state: ['Suspended'], yes: true })).toContain(`${run.id}: skipped`);
    await resumeFlowRun(run.id);
    expect(await run.result()).toBe('sales');
  });
});

test("a script that has stopped its worker serves the client's retry of its own run", async () => {
  const run = await fragile.start();
  expect((await run.wait()).isFailed()).toBe(true);
  await worker.stop();
  expect((await (await flowRuns.retry(run.id)).wait()).isCompleted()).toBe(true);
});
