import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  CLI,
  eventually,
  fixture,
  startProcess,
  startTenuto,
  tempDir,
  tempProject,
  tenuto,
} from '../../support/index.js';
import { useInspectedFlows } from './helpers.js';

const { backend, flowRuns, start, reaches } = await useInspectedFlows();
const command = (...args: string[]) => tenuto(['flow-run', ...args]);
const refusal = (message: string) => ({ code: 1, stderr: expect.stringContaining(message) });

describe.concurrent('tenuto flow-run', () => {
  test.for([
    ['pause', 'Paused'],
    ['suspend', 'Suspended'],
  ] as const)('%s and resume, while watch and logs follow', async ([verb, state]) => {
    const file = join(tempDir(), 'open');
    await start('gated', verb, { parameters: { file } });
    const watch = startTenuto(['flow-run', 'watch', verb]);
    const logs = startTenuto(['flow-run', 'logs', verb, '--follow']);
    await watch.waitFor("Task run 'gate-1' - Running");
    expect((await command(verb, verb, '--key', 'check', '--timeout', 'none')).code).toBe(0);
    writeFileSync(file, '');
    await Promise.all([watch.waitFor(`- ${state}`), logs.waitFor(`Entered state ${state}`)]);
    expect((await flowRuns.inspect(verb)).pause).toEqual({ key: 'check' });

    expect(await command('resume', verb)).toMatchObject({ code: 0, stdout: expect.stringContaining('is resumed') });
    const { code, stdout } = await watch.exited;
    expect(code).toBe(0);
    expect(stdout.match(/(?<=Flow run '.*' - ).*/g)).toEqual(['Pending', 'Running', state, 'Running', 'Completed']);
    expect(stdout.match(/(?<=Task run ').*Completed/g)).toEqual(["gate-1' - Completed", "extract-2' - Completed"]);
    expect((await logs.exited).stdout.match(/Reading|Flow run .* Finished/g)).toHaveLength(2);
  });

  test('resume checks its input and key, and takes JSON', async () => {
    const run = await start('approve', 'json');
    await reaches('json', 'Paused');
    expect(await command('resume', 'json', '--input', '{"approver":"a","amount":1,"urgent":true}')).toMatchObject(
      refusal('amount'),
    );
    expect(await command('resume', 'json', '--key', 'other')).toMatchObject(refusal('paused at the key "approval"'));
    expect((await command('resume', 'json', '--input', '{"approver":"a","amount":10,"urgent":true}')).code).toBe(0);
    expect(await run.result()).toEqual({ approver: 'a', amount: 10, urgent: true, region: 'eu' });
    expect(await command('resume', 'json')).toMatchObject(refusal('is not paused'));
  });

  test("a paused run tells Temporal's UI its name and the input that it waits for", async () => {
    await start('approve', 'shown', { launch: { name: 'june *draft*' } });
    await reaches('shown', 'Paused');
    const handle = backend.temporal.workflow.getHandle('shown');
    expect(await (await handle.describe()).staticSummary()).toBe('june \\*draft\\*');
    const { currentDetails } = await handle.query<{ currentDetails: string }>('__temporal_workflow_metadata');
    expect(currentDetails).toContain('- approver (string): Who approves\n- amount (number)\n');
    expect(currentDetails).toContain('tenuto flow-run resume shown --input');
    const timer = (await handle.fetchHistory()).events!.find((event) => event.timerStartedEventAttributes);
    expect(String(timer!.userMetadata!.summary!.data)).toBe('"Pause timeout"');
  });

  test('a worker with another blob store says which one to share', async () => {
    await start('hoard', 'elsewhere', { taskQueue: 'elsewhere', parameters: { text: 'x'.repeat(100_000) } });
    const args = ['worker', 'start', fixture('flow-runs/flows.ts'), '--task-queue', 'elsewhere'];
    const stranger = startTenuto(args, { env: { TENUTO_STORAGE: tempDir() } });
    expect(await stranger.waitFor('must share one store')).toContain(`is in the blob store ${backend.blobs.location}`);
    await stranger.kill();
  });

  test('resume asks field by field on a terminal, and again after a refusal', async () => {
    const run = await start('approve', 'asked');
    await reaches('asked', 'Paused');
    const round = (amount: string) => [
      ['approver (string)', '007'],
      ['amount (number)', amount],
      ['urgent (y/n)', 'n'],
      ['region (eu | us, default "eu")', ''],
    ];
    const script = JSON.stringify([...round('5'), ...round('50')]);
    const terminal = startProcess('python3', [
      fixture('flow-runs/answer-prompts.py'),
      script,
      process.execPath,
      CLI,
      'flow-run',
      'resume',
      'asked',
    ]);
    expect(await terminal.exited).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/Who approves[^]*input is invalid.*amount[^]*is resumed/),
    });
    expect(await run.result()).toEqual({ approver: '007', amount: 50, urgent: false, region: 'eu' });
  });

  test('cancel ends a run and its task', async () => {
    const run = await start('gated', 'cancelled', { parameters: { file: join(tempDir(), 'never') } });
    for await (const { taskRuns } of flowRuns.watch(run.id)) if (taskRuns[0]?.state.type === 'RUNNING') break;
    expect((await command('cancel', run.id)).code).toBe(0);
    await run.wait();
    expect(await flowRuns.inspect(run.id)).toMatchObject({
      state: { type: 'CANCELLED' },
      taskRuns: [{ state: { type: 'CANCELLED' } }],
    });
    expect(await command('retry', run.id)).toMatchObject(refusal('only a run that has failed'));
  });

  test('cancel says so when no worker serves the run', async () => {
    await start('gated', 'unserved', { taskQueue: 'nobody' });
    expect(await command('cancel', 'unserved')).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('No worker serves the task queue "nobody"'),
    });
  });

  test("retry leaves a worker's run to that worker", async () => {
    const file = join(tempDir(), 'input');
    const run = await start('fragile', 'retried', { parameters: { file } });
    await run.wait();
    writeFileSync(file, '');
    expect((await command('retry', run.id)).code).toBe(0);
    expect(await run.result()).toEqual([1, 'found']);
  });

  test('retry and cancel take filters, ask first, and go on past a run that cannot be changed', async () => {
    const file = join(tempDir(), 'input');
    const inBulk = { parameters: { file }, launch: { tags: ['bulk'] } };
    const failed = await Promise.all(['bulk-1', 'bulk-2'].map((id) => start('fragile', id, inBulk)));
    const idle = await start('gated', 'bulk-idle', { ...inBulk, taskQueue: 'nobody' });
    await start('gated', 'bulk-lost', { ...inBulk, taskQueue: 'nobody' });
    await backend.temporal.workflow.getHandle('bulk-lost').terminate();
    await eventually(async () => (await flowRuns.list({ tags: ['bulk'], state: ['FAILED', 'CRASHED'] })).length === 3);
    await Promise.all(failed.map((run) => run.wait()));
    await eventually(async () => (await flowRuns.list({ tags: ['bulk'] })).length === 4);
    writeFileSync(file, '');

    expect(await command('retry', '--tag', 'bulk')).toMatchObject(
      refusal('would retry 3 flow runs, and there is no terminal'),
    );
    const { stdout: listed } = await command('cancel', '--tag', 'bulk', '--dry-run', '--json');
    expect(JSON.parse(listed)).toMatchObject([{ id: idle.id }]);
    const retried = await command('retry', '--tag', 'bulk', '--yes');
    expect(retried).toMatchObject({ code: 1, stdout: '2 flow runs retried, 0 skipped, 1 with an error.\n' });
    expect(retried.stderr).toMatch(/\[\d\/3\] bulk-lost: .*only a run that has failed/);
    for (const run of failed) expect(await run.result()).toEqual([1, 'found']);

    const isCancelled = async () =>
      (await backend.temporal.workflow.getHandle(idle.id).fetchHistory()).events!.some(
        (event) => event.workflowExecutionCancelRequestedEventAttributes,
      );
    expect(await isCancelled()).toBe(false);
    const answers = JSON.stringify([['Really cancel 1 flow run? [y/N]', 'y']]);
    const args = [process.execPath, CLI, 'flow-run', 'cancel', '--tag', 'bulk', '--flow', 'gated'];
    const terminal = startProcess('python3', [fixture('flow-runs/answer-prompts.py'), answers, ...args]);
    expect(await terminal.exited).toMatchObject({ code: 0, stdout: expect.stringContaining('No worker serves') });
    expect(await isCancelled()).toBe(true);
  });

  test("retry runs a script's run here, with the fixed code and from the point of failure", async () => {
    const source = (body: string) => `
      import { appendFileSync } from 'node:fs';
      import { flow, task } from 'tenuto';
      const first = task('first', () => appendFileSync('calls', 'x'));
      const second = task('second', () => { ${body} });
      export const job = flow('job', async () => (await first(), second()));`;
    const cwd = tempProject({ 'job.ts': source("throw new Error('A bug');") });
    expect((await tenuto(['run', 'job.ts', '--id', 'script'], { cwd })).code).toBe(1);
    writeFileSync(join(cwd, 'job.ts'), source("return 'fixed';"));
    expect(await tenuto(['flow-run', 'retry', 'script'], { cwd })).toMatchObject({ code: 0, stdout: '"fixed"\n' });
    expect(readFileSync(join(cwd, 'calls'), 'utf8')).toBe('x');
  });
});
