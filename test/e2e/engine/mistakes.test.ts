// What a newcomer gets wrong at the command line, and is told.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { flowRunHandle } from '../../../src/features/flow-runs/node/flow-run-handle.js';
import { historiesOf } from '../../support/histories.js';
import { startTenuto, tempProject, tenuto, testBackend, uniqueName, IS_LONG_RUN } from '../../support/index.js';

const FLOWS = `import { flow, pauseFlowRun, task } from 'tenuto';
  const bad = task('bad', () => { throw new Error('Broken'); });
  export const forgets = flow('forgets', async () => {
    [1].forEach(async () => await bad());
    return 'done';
  });
  export const greets = flow('greets', ({ name = 'world' }) => name);
  export const waits = flow('waits', async () => (await pauseFlowRun(), 'resumed'));`;
const project = (files = {}) => ({
  cwd: tempProject({ 'flows.ts': FLOWS, ...files }),
  env: { TENUTO_LOG_LEVEL: 'info' },
});

describe.concurrent('tenuto run', () => {
  test('fails a flow that drops a promise at the first try, and never calls it Completed', async () => {
    const [id, options] = [uniqueName('forgets'), project()];
    const { code, stderr } = await tenuto(['run', 'flows.ts:forgets', '--id', id], options);
    expect([code, stderr]).toEqual([1, expect.stringContaining('while nothing awaited it')]);
    expect(stderr).not.toContain('Completed');
    const [events] = await historiesOf(id);
    const failedAt = events.findIndex((event) => event.workflowTaskFailedEventAttributes);
    expect(events[failedAt + 1].workflowExecutionSignaledEventAttributes).toMatchObject({ signalName: 'tenuto:fail' });
    const again = await tenuto(['run', 'flows.ts:forgets', '--id', id], options);
    expect(again.stderr).toContain(`tenuto flow-run retry ${id}`);
  });

  test('warns of a parameter that a flow with no schema does not take', async () => {
    expect(await tenuto(['run', 'flows.ts:greets', '-p', 'nam=x'], project())).toMatchObject({
      stdout: '"world"\n',
      stderr: expect.stringContaining('does not take a parameter "nam". Did you mean "name"?'),
    });
  });

  test.runIf(IS_LONG_RUN).for(['its id', 'a worker'])(
    'a run whose script has moved says how to go on, and does by %s',
    async (way) => {
      const [id, options] = [uniqueName('moved'), project()];
      const first = startTenuto(['run', 'flows.ts:waits', '--id', id], options);
      await first.waitFor(/Paused/);
      expect((await tenuto(['flow-run', 'inspect', id])).stderr).toBe('');
      await first.kill();
      copyFileSync(join(options.cwd, 'flows.ts'), join(options.cwd, 'moved.ts'));
      const advice = (await tenuto(['flow-run', 'inspect', id])).stderr;
      expect(advice).toMatch(/moves only while its script, flows.ts, runs/);
      const queue = /--task-queue ([\w.-]+)/.exec(advice)![1];
      const args =
        way === 'its id'
          ? ['run', 'moved.ts:waits', '--id', id]
          : ['worker', 'start', 'moved.ts', '--task-queue', queue];
      const second = startTenuto(args, options);
      const backend = await testBackend();
      await backend.temporal.workflow.getHandle(id).signal('resume');
      expect(await flowRunHandle(backend, id).result()).toBe('resumed');
      if (way === 'its id') expect((await second.exited).stdout).toBe('"resumed"\n');
      else await second.kill();
    },
  );

  test.for([
    [`import './helpr.js';`, /^UsageError: a.mts cannot be loaded. Cannot find module .*helpr.js.*import.*\n$/],
    [
      `import { taks } from 'tenuto'; taks();`,
      /^UsageError: .*a.mts:1: .* export named 'taks'. Correct the import.\n$/,
    ],
  ])('names the fault in %s in one line', async ([source, message]) => {
    const { code, stderr } = await tenuto(['run', 'a.mts'], project({ 'a.mts': source }));
    expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
  });

  test.for([
    [['-p', 'name=a', '-p', 'name=b'], `is given twice. A list is JSON: -p 'name=["a", "b"]'`],
    [['name=a'], 'Usage: tenuto run [options] <file:flow>\nOptions: --param --params --id'],
  ])('refuses %j', async ([args, message]) => {
    const { code, stderr } = await tenuto(['run', 'flows.ts:greets', ...args], project());
    expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
  });
});
