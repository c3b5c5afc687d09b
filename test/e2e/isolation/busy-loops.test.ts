import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { historiesOf } from '../../support/histories.js';
import {
  eventually,
  fixture,
  startProcess,
  startScript,
  startTenuto,
  tempProject,
  IS_LONG_RUN,
} from '../../support/index.js';
import { tenuto, testBackend, uniqueName } from '../../support/index.js';

function project(env = {}) {
  const cwd = tempProject();
  cpSync(fixture('isolation'), cwd, { recursive: true });
  const id = uniqueName('busy');
  const options = { cwd, env: { TENUTO_LOG_LEVEL: 'info', ...env } };
  return {
    id,
    options,
    run: (flow: string) => startTenuto(['run', `busy.ts:${flow}`, '--id', id], options).exited,
    count: (line: string) => readFileSync(join(cwd, 'log'), 'utf8').split(`${line}\n`).length - 1,
    go: () => writeFileSync(join(cwd, 'go'), ''),
  };
}

describe.concurrent('a task that blocks past its timeout', () => {
  test('ends TimedOut whatever its loop, with its hooks, retries and slots, and its neighbour runs once', async () => {
    const LIMIT = uniqueName('limit');
    expect(await tenuto(['gcl', 'create', LIMIT, '--limit', '1'])).toMatchObject({ code: 0 });
    const { run, count } = project({ LIMIT, TENUTO_GRACE_SECONDS: '120' });
    const { stdout, stderr } = await run('loops');
    const kinds = ['plain', 'afterAwait', 'promises', 'backtracking', 'nested', 'holdingSlot', 'afterTimeout', 'local'];
    expect(stdout && JSON.parse(stdout), stderr).toEqual({
      ...Object.fromEntries(kinds.map((kind) => [kind, 'TimedOut'])),
      slot: 'free',
      retried: 'Completed',
      batch: ['Completed', 'TimedOut', 'Completed'],
      neighbour: 'until',
    });
    expect([count('hook TimedOut'), count('woke'), count('until done')]).toEqual([9, 1, 1]);
    expect(stderr).toContain('was interrupted');
  });

  test('is not mistaken for a neighbour that blocks with no timeout', async () => {
    const { run, count } = project();
    expect(JSON.parse((await run('blocksBeside')).stdout)).toEqual(['finished', 'TimedOut']);
    expect(count('blocker')).toBe(1);
  });

  test('does not hang a neighbour whose continuation was queued behind it', async () => {
    const { run, count } = project({ TENUTO_GRACE_SECONDS: '1' });
    expect(JSON.parse((await run('sharesPromise')).stdout)).toEqual(['went on', 'TimedOut']);
    expect(count('second')).toBe(2);
  });

  test.runIf(IS_LONG_RUN)(
    'in native code is reported from the heartbeat thread, which lets its neighbour go',
    async () => {
      const { run, id, go, count } = project();
      const ended = run('stuck');
      const handle = (await testBackend()).temporal.workflow.getHandle(id);
      await eventually(async () => (await historiesOf(id))[0].some((event) => event.activityTaskFailedEventAttributes));
      await eventually(async () =>
        (await handle.describe()).raw.pendingActivities!.some(({ attempt }) => attempt! > 1),
      );
      go();
      expect(JSON.parse((await ended).stdout)).toEqual(['TimedOut', 'until']);
      expect(count('hook TimedOut')).toBe(1);
    },
  );
});

describe.concurrent('a flow that never yields', () => {
  // By its address, since another PID namespace cannot see the embedded server's process.
  const stallProject = async () =>
    project({ TENUTO_STALL_SECONDS: '4', TEMPORAL_ADDRESS: (await testBackend()).target.address });
  const NEVER_YIELDS = expect.stringContaining('ran on and on');
  const AS_PID_1 = ['--pid', '--fork', '--kill-child'];
  const mayUnshare = spawnSync('unshare', [...AS_PID_1, 'true']).status === 0;

  test("fails, and its neighbour goes on, in a user's own process, as PID 1 where that is permitted", async () => {
    const { options, count } = await stallProject();
    const args = ['--import', import.meta.resolve('tsx'), 'own-process.ts'];
    const started = mayUnshare
      ? startProcess('unshare', [...AS_PID_1, process.execPath, ...args], options)
      : startProcess(process.execPath, args, options);
    const { code, stdout, stderr } = await started.exited;
    expect([code, stderr]).toEqual([0, expect.stringMatching(/Flow run \S+ has blocked this worker/)]);
    expect(JSON.parse(stdout)).toEqual({ error: NEVER_YIELDS, neighbour: 'until', pid: mayUnshare ? 1 : started.pid });
    expect(count('until go')).toBe(1);
  });

  test.runIf(IS_LONG_RUN)(
    "fails under the plugin, whose worker goes on, also after its own activity's half an emoji",
    async () => {
      const { options, id: taskQueue } = await stallProject();
      const worker = startScript('own-worker.ts', [taskQueue], options);
      const { workflow } = (await testBackend()).temporal;
      const execute = (name: string) => workflow.execute(name, { taskQueue, workflowId: uniqueName(name), args: [{}] });
      await expect(execute('spins')).rejects.toMatchObject({ cause: { message: NEVER_YIELDS } });
      expect(await execute('calls-own')).toEqual(['Own \ufffd', 'Own\ufffd']);
      expect(await worker.kill('SIGTERM')).toMatchObject({ code: 0 });
    },
  );
});
