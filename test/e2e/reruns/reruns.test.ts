import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { flow, INPUTS, pauseFlowRun, resumeFlowRun, runtime, suspendFlowRun, task } from 'tenuto';
import { connect } from 'tenuto/client';
import { startWorker } from 'tenuto/worker';
import { describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { atGate, gate, note, noted } from '../../fixtures/engine/probes.js';
import { historiesOf } from '../../support/histories.js';
import { eventually, tempProject, tenuto, uniqueName } from '../../support/index.js';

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
  const { by } = await suspendFlowRun({ waitForInput: z.object({ by: z.string() }) });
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
    await eventually(async () => (await flowRuns.logs(second.id)).some(({ msg }) => msg.includes('is not reused')));
  });

  test('keeps the answers to pauses only until it has repeated something', async () => {
    async function answer(id: string, by: string): Promise<void> {
      const pausedAt = (key: string) => eventually(async () => (await flowRuns.inspect(id)).pause?.key === key);
      await pausedAt('pause-1');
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

test("a script that has stopped its worker serves the client's retry of its own run", async () => {
  const run = await fragile.start();
  expect((await run.wait()).isFailed()).toBe(true);
  await worker.stop();
  expect((await (await flowRuns.retry(run.id)).wait()).isCompleted()).toBe(true);
});
