import { copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readPayload } from '../../../src/platform/storage/read-payload.js';
import { historiesOf, stateNamesOf } from '../../support/histories.js';
import {
  eventually,
  fixture,
  ROOT,
  runScript,
  startTenuto,
  tempProject,
  tenuto,
  IS_LONG_RUN,
} from '../../support/index.js';
import { startScript, testBackend, uniqueName } from '../../support/index.js';

/** A copy of the flows, so that each test has a script queue of its own. */
function project(env = {}) {
  const cwd = tempProject();
  copyFileSync(fixture('engine/fragile.ts'), join(cwd, 'flows.ts'));
  const id = uniqueName('run');
  const options = { cwd, env: { WORK: cwd, TENUTO_LOG_LEVEL: 'info', ...env } };
  return {
    id,
    options,
    run: (flow: string, ...args: string[]) => startTenuto(['run', `flows.ts:${flow}`, '--id', id, ...args], options),
    lines: () => (existsSync(join(cwd, 'log')) ? readFileSync(join(cwd, 'log'), 'utf8').trim().split('\n') : []),
    go: () => writeFileSync(join(cwd, 'go'), ''),
  };
}

/** Half the default. A shorter one could take a healthy worker for lost on a loaded machine. */
const SHORT_HEARTBEAT = { TENUTO_HEARTBEAT_TIMEOUT_SECONDS: '4' };

const logOf = (stderr: string) =>
  stderr
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
const pendingOf = async (id: string) =>
  (await (await testBackend()).temporal.workflow.getHandle(id).describe()).raw.pendingActivities!;

describe.concurrent('a worker that is lost', () => {
  test('leaves the example to finish under the same id, with no file counted twice', async () => {
    const texts = Object.fromEntries(Array.from({ length: 16 }, (_, n) => [`in/${n}.txt`, `one two\r\nthree ${n}`]));
    const cwd = tempProject({ ...texts, 'in/binary': '\0' });
    const id = uniqueName('report');
    const args = ['run', join(ROOT, 'examples/folder-report.ts'), '-p', 'dir=in', '-p', 'pauseSeconds=0.5', '--id', id];
    const options = { cwd, env: { TENUTO_LOG_LEVEL: 'info', ...SHORT_HEARTBEAT } };
    const handle = (await testBackend()).temporal.workflow.getHandle(id);
    const recorded = async () =>
      (await handle.fetchHistory())
        .events!.flatMap((event) => event.activityTaskCompletedEventAttributes?.result?.payloads ?? [])
        .map(({ data }) => JSON.parse(Buffer.from(data!).toString()).reports[0].name)
        .filter(Boolean);
    const first = startTenuto(args, options);
    await eventually(async () => (await recorded()).length >= 4);
    await first.kill();
    const before = await recorded();

    const { code, stdout, stderr } = await tenuto(args, options);
    expect([code, JSON.parse(stdout)]).toEqual([
      0,
      { report: 'folder-report.md', files: 16, skipped: 1, lines: 32, words: 64 },
    ]);
    const after = logOf(stderr)
      .filter(({ taskName }) => taskName === 'count-file')
      .map(({ taskRunName }) => taskRunName);
    expect(after.filter((name) => before.includes(name))).toEqual([]);
    expect(before.length + after.length).toBe(17);
    expect(readFileSync(join(cwd, 'folder-report.md'), 'utf8')).toContain('| one | 16 |');
  });

  test('repeats none of the items that a batch has reported', async () => {
    const { run, lines, go, id } = project(SHORT_HEARTBEAT);
    const first = run('batched');
    await eventually(async () => {
      const signals = (await historiesOf(id))
        .flat()
        .flatMap((event) => event.workflowExecutionSignaledEventAttributes ?? []);
      const backend = await testBackend();
      const messages = await Promise.all(signals.map(({ input }) => readPayload(backend, input!.payloads![0])));
      return messages.flatMap(({ reports }) => reports).length >= 149;
    });
    await first.kill();
    go();
    expect((await run('batched').exited).stdout).toBe('150\n');
    expect(lines()).toHaveLength(150);
  });

  test.runIf(IS_LONG_RUN)(
    'again and again by one task ends that task Crashed, and no other',
    { timeout: 300_000 },
    async () => {
      const { run } = project(SHORT_HEARTBEAT);
      const outcome = await eventually(
        async () => {
          const exited = await run('poisoned').exited;
          return exited.signal === null && exited;
        },
        { timeoutMs: 280_000 },
      );
      expect(JSON.parse(outcome.stdout)).toEqual(['Completed', 'Crashed']);
    },
  );

  test('is not one whose task blocks the event loop past the heartbeat timeout', async () => {
    const { run, lines } = project();
    expect((await run('blocks', '-p', 'seconds=20').exited).stdout).toBe('"unblocked"\n');
    expect(lines()).toEqual(['blocking']);
  });
});

describe.concurrent('tenuto run', () => {
  test('prints the result as JSON, and each log line once through replays and rollovers', async () => {
    const { run, id } = project({ TENUTO_MAX_CACHED_RUNS: '0', TENUTO_ROLLOVER_EVENTS: '10' });
    const { stdout, stderr, code } = await run('talks').exited;
    expect([code, JSON.parse(stdout)]).toEqual([0, { when: '1970-01-01T00:00:00.000Z', big: '1', set: [1] }]);
    const said = logOf(stderr).filter(({ msg }) => /^(printed|logged)/.test(msg));
    expect(said).toMatchObject([
      { msg: "printed in { a: 'flow' }", flowRunId: id, flowName: 'talks' },
      { msg: 'logged in a flow', level: 'info' },
      { msg: 'printed in a task', taskRunName: 'speak-5', flowRunId: id },
      { msg: 'logged in a task', level: 'warn', rows: 3, shard: 2, taskRunId: `${id}.5` },
    ]);
  });

  test('cancels the run on Ctrl-C', async () => {
    const { run, id } = project();
    const running = run('waits');
    await eventually(async () => (await pendingOf(id)).length > 0);
    const { code, stderr } = await running.kill('SIGINT');
    expect([code, stderr]).toEqual([1, expect.stringContaining('ended in state Cancelled')]);
    expect((await stateNamesOf(id)).slice(-2)).toEqual(['Cancelling', 'Cancelled']);
  });

  test.for([
    [['examples/words.ts:countWord'], 'Did you mean "countWords"?'],
    [['examples/words.ts', '-p', 'dri=docs'], 'There is no parameter "dri". Did you mean "dir"?'],
    [['examples/words.ts', '--params', '{dir}'], '--params is not valid JSON'],
    [['examples/nothing.ts'], 'There is no file'],
  ])('refuses %j', async ([args, message]) => {
    expect(await tenuto(['run', ...args])).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });
});

describe.concurrent('a script', () => {
  test('exits when its flow is done, and never takes the work of another', async () => {
    const script = (word: string) => `import { flow, task } from 'tenuto';
      const say = task('say', (n: number) => '${word}');
      const main = flow('main', async () => [...new Set(await say.map([1, 2, 3, 4, 5, 6]))].join());
      console.log(await main(), await main());`;
    const cwd = tempProject({ 'a.ts': script('a'), 'b.ts': script('b') });
    const outcomes = await Promise.all(['a.ts', 'b.ts'].map((file) => runScript(file, [], { cwd })));
    expect(outcomes).toMatchObject([
      { code: 0, stdout: 'a a\n' },
      { code: 0, stdout: 'b b\n' },
    ]);
  });

  test.runIf(IS_LONG_RUN)('keeps its worker between calls while it listens, and exits once it does not', async () => {
    const script = `import { createServer } from 'node:http';
      import { flow, runtime, task } from 'tenuto';
      const runId = task('run-id', () => runtime.flowRun.id);
      const main = flow('main', async () => await runId());
      let left = 2;
      const server = createServer(async (_, response) => {
        response.setHeader('connection', 'close').end(await main());
        if (--left === 0) server.close();
      });
      server.listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port));`;
    const env = { TENUTO_MAX_CACHED_RUNS: undefined };
    const running = startScript('server.mjs', [], { cwd: tempProject({ 'server.mjs': script }), env });
    const url = await running.waitFor(/^http:/);
    /** Each worker has a sticky queue of its own. */
    async function stickyQueueOfNextRun() {
      const [events] = await historiesOf(await (await fetch(url)).text());
      return events.flatMap((event) => event.workflowTaskScheduledEventAttributes?.taskQueue?.name ?? [])[1];
    }
    const first = await stickyQueueOfNextRun();
    expect(first).not.toMatch(/^tenuto-script/);
    expect(await stickyQueueOfNextRun()).toBe(first);
    expect((await running.exited).code).toBe(0);
  });
});

describe.concurrent('runners', () => {
  test('threads run bodies in parallel, and a timeout stops a busy loop', async () => {
    const { met, ends } = JSON.parse((await project().run('threaded').exited).stdout);
    expect(met).toMatchObject([{ run: 'meet-1', nested: 2 }, { run: 'meet-2' }]);
    expect(new Set([0, met[0].threadId, met[1].threadId]).size).toBe(3);
    expect(ends).toEqual(['TimedOut', 'Crashed']);
  });

  test('a distributed runner uses every worker of its queue', async () => {
    const { run, options, id } = project();
    const workers = [1, 2].map(() => startTenuto(['worker', 'start', 'flows.ts', '--task-queue', id], options));
    const { stdout } = await run('spread', '-p', `taskQueue=${id}`).exited;
    expect(JSON.parse(stdout)).toEqual(workers.map(({ pid }) => pid).sort());
    for (const worker of workers) expect((await worker.kill('SIGTERM')).code).toBe(0);
  });

  test('a task that its worker lacks is a named error', async () => {
    const { run, id } = project();
    const worker = startTenuto(['worker', 'start', fixture('engine/other-worker.ts'), '--task-queue', id]);
    const { code, stderr } = await run('lost', '-p', `taskQueue=${id}`).exited;
    expect([code, stderr]).toEqual([
      1,
      expect.stringContaining('NotFoundError: This worker has no task named "absent"'),
    ]);
    await worker.kill();
  });
});
