import { existsSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { flowRunHandle } from '../../../src/features/flow-runs/node/flow-run-handle.js';
import { startFlowRun } from '../../../src/features/flow-runs/node/start-flow-run.js';
import { scriptQueue } from '../../../worker/script/script-queue.js';
import { eventually, fixture, tempProject, tenuto, IS_LONG_RUN } from '../../support/index.js';
import { testBackend, uniqueName } from '../../support/index.js';
import { type ProcessOptions, startProcess, type TestProcess } from '../../support/processes.js';

/** Plain JavaScript starts sooner. */
const startNode = (file: string, options: ProcessOptions) => startProcess(process.execPath, [file], options);

function project(main: string, more: Record<string, string> = {}) {
  const jobs = readFileSync(fixture('scripts/jobs.js'), 'utf8');
  const cwd = tempProject({ 'jobs.js': jobs, 'main.js': main, ...more });
  const settings = { TENUTO_LOG_LEVEL: 'info', TENUTO_HEARTBEAT_TIMEOUT_SECONDS: '4' };
  const options = (STAGE: string, env = {}) => ({ cwd, env: { ...settings, STAGE, ...env } });
  return {
    options,
    queue: scriptQueue(realpathSync(join(cwd, 'main.js'))),
    start: (stage: string, env = {}) => startNode('main.js', options(stage, env)),
    log: () => (existsSync(join(cwd, 'log')) ? readFileSync(join(cwd, 'log'), 'utf8').trim().split('\n') : []),
    go: (...names: string[]) => names.forEach((name) => writeFileSync(join(cwd, `go-${name}`), '')),
  };
}

const linesWith = (text: string, part: string) => text.split('\n').filter((line) => line.includes(part));
const resultOf = async (id: string) => flowRunHandle(await testBackend(), id).result();

async function untilListed(...ids: string[]): Promise<void> {
  const { workflow } = (await testBackend()).temporal;
  for (const id of ids) await eventually(async () => (await workflow.count(`WorkflowId = '${id}'`)).count > 0);
}

describe("a script's runs", () => {
  test('are not shared by live processes, even identical ones that start together', async () => {
    const { start, log, go } = project(`import { pids } from './jobs.js'; console.log(String(await pids()));`);
    const scripts = [start('test'), start('test')];
    await eventually(() => log().length === 2);
    go('pids');
    for (const script of scripts) expect((await script.exited).stdout, script.stderr).toBe(`${script.pid}\n`);
  });

  test('go on by id, or in a process like the dead one, and are named in any other', async () => {
    const [a, b] = [uniqueName('a'), uniqueName('b')];
    const { start, log, go, options } = project(`import { existsSync } from 'node:fs';
      import { job } from './jobs.js';
      if (existsSync('go-c')) await job({ name: 'c' });
      else await Promise.all([job.start({ name: 'a' }, { id: '${a}' }), job.start({ name: 'b' }, { id: '${b}' })]);`);
    const first = start('staging');
    await eventually(() => log().length === 2);
    await untilListed(a, b);
    await first.kill();
    go('a', 'b', 'c');

    const other = await start('production').exited;
    expect(linesWith(other.stderr, b)).toEqual([expect.stringMatching(`${a}.*--id ID`)]);
    const byId = await tenuto(['run', 'jobs.js:job', '-p', 'name=a', '--id', a], options('by hand'));
    expect(byId).toMatchObject({ code: 0, stdout: '"by hand"\n' });
    expect(log().slice(2)).toEqual(['c in production', 'a in by hand']);

    expect((await start('staging', { SHLVL: '9', TMUX_PANE: '%1' }).exited).code).toBe(0);
    expect(log().slice(4).sort()).toEqual(['b in staging', 'c in staging']);
    expect(await resultOf(b)).toBe('staging');
  });

  test.runIf(IS_LONG_RUN)(
    'stay with a live process when another asks by id, and go on under `flow-run resume` after it',
    async () => {
      const [held, paused] = [uniqueName('held'), uniqueName('paused')];
      const ask = `import { asks, job } from './jobs.js';
      console.log(await (await job.start({ name: 'held' }, { id: '${held}' })).result());`;
      const main = `await asks.start({ name: 'paused' }, { id: '${paused}' }); ${ask}`;
      const { start, log, go, options } = project(main, { 'ask.js': ask });
      const owner = start('staging');
      await owner.waitFor('Entered state Paused');
      await eventually(() => log().length === 1);
      const asker = startNode('ask.js', options('production'));
      await asker.waitFor('Another process serves');
      go('held', 'paused');
      expect(await asker.exited).toMatchObject({ code: 0, stdout: 'staging\n' });

      await owner.kill();
      const resumed = await tenuto(['flow-run', 'resume', paused], options('by hand'));
      expect(resumed).toMatchObject({ code: 0, stdout: '"by hand"\n' });
      expect(log()).toEqual(['held in staging', 'paused in by hand']);
    },
  );

  test("include those that wait on its documented queue with no process's fingerprint", async () => {
    const { start, go, queue } = project(`import { job } from './jobs.js'; await job({ name: 'own' });`);
    const sent = { flowName: 'job', taskQueue: queue, parameters: { name: 'sent' } };
    const { id } = await startFlowRun(await testBackend(), sent);
    await untilListed(id);
    go('own', 'sent');
    await start('test').exited;
    expect(await resultOf(id)).toBe('test');
  });

  test("see no caller's async context, and are not disturbed by a flow from a second file", async () => {
    const second = `import { flow, task } from 'tenuto';
      import { tenant } from './tenant.js';
      const read = task('read', () => tenant.getStore() ?? 'nobody');
      export const second = flow(
        { name: 'second', onCompletion: () => console.log('hook for', tenant.getStore() ?? 'nobody') },
        () => read(),
      );`;
    const main = `import { existsSync, writeFileSync } from 'node:fs';
      import { setTimeout as delay } from 'node:timers/promises';
      import { tenant } from './tenant.js';
      const slow = await tenant.run('acme', async () => (await import('./jobs.js')).job.start({ name: 'slow' }));
      while (!existsSync('log')) await delay(20);
      const { second } = await tenant.run('globex', () => import('./second.js'));
      for (const name of ['globex', 'initech']) console.log(await tenant.run(name, () => second()));
      writeFileSync('go-slow', '');
      console.log(await slow.result());`;
    const { start, log } = project(main, {
      'tenant.js': `import { AsyncLocalStorage } from 'node:async_hooks'; export const tenant = new AsyncLocalStorage();`,
      'second.js': second,
    });
    const { stdout, stderr } = await start('test').exited;
    expect(stdout, stderr).toBe(`${'hook for nobody\nnobody\n'.repeat(2)}test\n`);
    expect(log()).toEqual(['slow in test']);
  });
});

describe('a web server', () => {
  const server = (boot: string) => `import { createServer } from 'node:http';
    import { startWorker } from 'tenuto/worker';
    import { job } from './jobs.js';
    const worker = ${boot};
    const server = createServer(async (request, response) => {
      response.setHeader('connection', 'close').end((await job.start({ name: request.url.slice(1) })).id);
    });
    server.listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port));
    process.once('SIGTERM', () => server.close(() => worker?.stop()));`;

  async function request(running: TestProcess, name: string): Promise<string> {
    return (await fetch(`${await running.waitFor(/^http:/)}/${name}`)).text();
  }

  test.for([
    ['{}', 'old'],
    [`{ taskQueue: '${uniqueName('shop')}' }`, 'new'],
  ])(
    'with startWorker(%s) finishes its runs as it boots with the %s environment, and exits once stopped',
    async ([given, stage]) => {
      const { start, log, go } = project(server(`await startWorker(${given})`));
      const first = start('old');
      const id = await request(first, 'a');
      await eventually(() => log().length === 1);
      await untilListed(id);
      expect((await first.kill()).stderr).not.toContain('startWorker');
      go('a');
      const second = start(stage);
      expect(await resultOf(id)).toBe(stage);
      expect((await second.kill('SIGTERM')).code).toBe(0);
    },
  );

  test.runIf(IS_LONG_RUN)('leaves alone the runs of a copy with another environment', async () => {
    const { start, log, go } = project(server('await startWorker()'));
    const production = start('production');
    const id = await request(production, 'a');
    await eventually(() => log().length === 1);
    await untilListed(id);
    await production.kill();
    go('a');
    await start('staging').waitFor(`left flow run ${id}`);
    start('production');
    expect(await resultOf(id)).toBe('production');
  });

  test.runIf(IS_LONG_RUN)('without startWorker() is warned once', async () => {
    const { start, go } = project(server('undefined'));
    go('a', 'b');
    const running = start('test');
    for (const name of ['a', 'b']) await resultOf(await request(running, name));
    expect(linesWith((await running.kill()).stderr, 'startWorker()')).toHaveLength(1);
  });
});
