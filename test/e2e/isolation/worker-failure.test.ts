import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { eventually, startProcess, usePrivateNamespace, IS_LONG_RUN } from '../../support/index.js';
import { fixture, startTenuto, tempProject, testBackend, uniqueName } from '../../support/index.js';

await usePrivateNamespace();

const FLOWS = `import { flow } from 'tenuto';
  export const fine = flow('fine', () => 'fine');`;

function startBroken(args: string[], BROKEN_QUEUE: string, env = {}) {
  const cwd = tempProject({ 'flows.ts': FLOWS });
  copyFileSync(fixture('isolation/break-worker.mjs'), join(cwd, 'break.mjs'));
  return startTenuto(args, { cwd, env: { BROKEN_QUEUE, NODE_OPTIONS: '--import ./break.mjs', ...env } });
}

describe("when the SDK's worker fails", () => {
  test('worker start says so and exits', async () => {
    const taskQueue = uniqueName('broken');
    const { exited } = startBroken(['worker', 'start', 'flows.ts', '--task-queue', taskQueue], taskQueue);
    const { workflow } = (await testBackend()).temporal;
    await workflow.start('fine', { taskQueue, workflowId: taskQueue, args: [{}] });
    const said = `TenutoError: The worker of task queue "${taskQueue}" has failed`;
    expect(await exited).toMatchObject({ code: 1, stderr: expect.stringContaining(said) });
  });

  test.runIf(IS_LONG_RUN)('the worker of the system queue is replaced', async () => {
    const worker = startBroken(['worker', 'start', 'flows.ts'], 'tenuto-system', { TENUTO_LOG_LEVEL: 'info' });
    await worker.waitFor('Worker started');
    const { temporal } = await testBackend();
    await temporal.workflow.start('none', { taskQueue: 'tenuto-system', workflowId: uniqueName('none') });
    await worker.waitFor('is started again');
    // Only a worker that polls can fail this one's first step.
    const next = await temporal.workflow.start('none', { taskQueue: 'tenuto-system', workflowId: uniqueName('none') });
    await eventually(async () => (await next.fetchHistory()).events!.some((e) => e.workflowTaskFailedEventAttributes));
    expect(await worker.kill('SIGTERM')).toMatchObject({ code: 0 });
  });

  test.runIf(IS_LONG_RUN)("that of startWorker() is replaced, and the program's run goes on", async () => {
    const BROKEN_QUEUE = uniqueName('broken');
    const main = `import { startWorker } from 'tenuto/worker';
      import { fine } from './flows.js';
      const worker = await startWorker({ taskQueue: '${BROKEN_QUEUE}' });
      console.log(await fine());
      await worker.stop();`;
    const cwd = tempProject({ 'flows.js': FLOWS, 'main.js': main });
    copyFileSync(fixture('isolation/break-worker.mjs'), join(cwd, 'break.mjs'));
    const program = startProcess(process.execPath, ['--import', './break.mjs', 'main.js'], {
      cwd,
      env: { BROKEN_QUEUE },
    });
    await program.waitFor(/^fine$/);
    expect(program.stderr).toContain('is started again');
  });

  test('a script says so and exits', async () => {
    const { code, stderr } = await startBroken(['run', 'flows.ts'], 'tenuto-script').exited;
    expect([code, stderr]).toEqual([1, expect.stringContaining('has failed and stops')]);
  });
});
