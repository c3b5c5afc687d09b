import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startFlowRun } from '../../../src/features/flow-runs/node/start-flow-run.js';
import { openBackend } from '../../../worker/backend.js';
import { serverStatus, stopServer } from '../../../src/platform/server/embedded-server.js';
import type { ServerInfo } from '../../../src/platform/server/protocol.js';
import {
  afterFile,
  eventually,
  fixture,
  IS_LONG_RUN,
  privateServer,
  startScript,
  tempProject,
  tenuto,
  tenutoJson,
} from '../../support/index.js';
import { closedPort, listen } from '../../support/loopback.js';
import { hasEnded, startClient, statusWhen } from './helpers.js';

const ended = ({ pid, keeperPid }: ServerInfo) => eventually(() => hasEnded(pid) && hasEnded(keeperPid));

describe.concurrent('the embedded server', () => {
  test('is shared by processes that start at once, and ends when the last of them has gone', async () => {
    const { home, env } = privateServer();
    const clients = [1, 2, 3].map(() => startClient({ ...env, TENUTO_SERVER_IDLE_SECONDS: '0' }, 'hold'));
    const addresses = await Promise.all(clients.map((client) => client.waitFor('127.0.0.1')));
    const server = await statusWhen(home, ({ clients }) => clients === 3);
    expect(addresses).toEqual(Array(3).fill(server.address));

    await Promise.all([clients[0]!.kill(), clients[1]!.kill()]);
    await statusWhen(home, ({ clients }) => clients === 1);
    expect(await startClient(env).exited).toMatchObject({ code: 0, stdout: `${server.address}\n` });
    expect((await serverStatus(home))?.pid).toBe(server.pid);
    await clients[2]!.kill();
    await ended(server);
  });

  test('answers to start, status and stop from anywhere in the project, and keeps its runs', async () => {
    const project = tempProject({ 'deep/er/file': '' });
    const home = join(project, '.tenuto');
    afterFile(() => stopServer(home));
    const options = { cwd: join(project, 'deep/er'), env: { TENUTO_HOME: undefined, TENUTO_SERVER_IDLE_SECONDS: '0' } };
    expect(await tenuto(['server', 'status'], options)).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('not running'),
    });
    expect(existsSync(home)).toBe(false);

    const { stdout } = await tenuto(['server', 'start'], options);
    expect((await startClient({ TENUTO_HOME: home }).exited).code).toBe(0);
    const server = await tenutoJson<ServerInfo>(['server', 'status'], options);
    expect(server).toMatchObject({ running: true, home, idleSeconds: null });
    expect(stdout).toContain(server.uiUrl);
    expect(await (await fetch(server.uiUrl)).text()).toContain('<html');
    expect(readFileSync(join(home, '.gitignore'), 'utf8')).toBe('*\n');
    expect(statSync(home).mode & 0o077).toBe(0);

    const backend = await openBackend({ ...process.env, TENUTO_HOME: home });
    await backend.temporal.workflow.start('unserved', { workflowId: 'kept', taskQueue: 'none' });
    expect(await tenuto(['server', 'stop'], options)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('using it: 1'),
    });
    await ended(server);
    expect(await tenuto(['server', 'stop'], options)).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('not running'),
    });

    expect(await tenutoJson(['server', 'start'], options)).toMatchObject({
      address: server.address,
      uiUrl: server.uiUrl,
    });
    expect((await backend.temporal.workflow.getHandle('kept').describe()).status.name).toBe('RUNNING');
    await statusWhen(home, ({ clients }) => clients === 1);
    await backend.close();
  });

  test('sets up a database that is new, also where there was one before', async () => {
    const { home } = privateServer();
    for (let start = 0; start < 2; start++) {
      const backend = await openBackend({ ...process.env, TENUTO_HOME: home });
      await startFlowRun(backend, { flowName: 'unserved', taskQueue: 'none' });
      const { config } = await backend.temporal.workflowService.describeNamespace({ namespace: 'default' });
      expect(Number(config!.workflowExecutionRetentionTtl!.seconds)).toBe(30 * 86_400);
      await backend.close();
      await stopServer(home);
      for (const end of ['', '-wal', '-shm']) rmSync(join(home, `server/temporal.db${end}`), { force: true });
    }
  });

  test.runIf(IS_LONG_RUN)(
    'comes back under a waiting script when it is killed, and when its supervisor is',
    async () => {
      const { home, env } = privateServer();
      const script = startScript(fixture('server/waiting-script.ts'), [], { env });
      await script.waitFor('Entered state Paused');
      const first = await statusWhen(home);
      process.kill(first.pid, 'SIGKILL');
      const second = await statusWhen(home, ({ pid }) => pid !== first.pid);
      process.kill(second.keeperPid, 'SIGKILL');
      await ended(second);
      const third = await statusWhen(home, ({ clients }) => clients > 0);
      expect(third.address).toBe(first.address);

      const backend = await openBackend({ ...process.env, ...env });
      await backend.temporal.workflow.getHandle('waiting').signal('resume', { input: 42 });
      await backend.close();
      expect(await script.exited).toMatchObject({ code: 0, stdout: '43\n' });
    },
  );

  test('gets past a stale claim and a taken port, and ends with its home', async () => {
    const { home, env } = privateServer();
    mkdirSync(join(home, 'server'));
    // After a reboot, the old supervisor's process id may be someone else's.
    const stale = { version: 1, home, pid: process.pid, port: await closedPort(), token: 'old' };
    writeFileSync(join(home, 'server/keeper-7.json'), JSON.stringify(stale));
    const taken = await listen(createServer());
    const server = await tenutoJson<ServerInfo>(['server', 'start'], {
      env: { ...env, TENUTO_SERVER_PORT: String(taken) },
    });
    expect(Number(server.address.split(':')[1])).toBeGreaterThan(taken);

    const copy = privateServer();
    cpSync(home, copy.home, { recursive: true });
    expect(await serverStatus(copy.home)).toBeUndefined();

    writeFileSync(join(home, 'server/keeper-8.json'), '{ torn');
    await statusWhen(home, ({ pid }) => pid === server.pid);
    rmSync(home, { recursive: true, maxRetries: 5 });
    await ended(server);
  });

  test('says why it cannot start, and leaves a damaged database as it is', async () => {
    const { home, env } = privateServer();
    const [database, content] = [join(home, 'server/temporal.db'), 'no database '.repeat(500)];
    mkdirSync(join(home, 'server'));
    writeFileSync(database, content);
    const { code, stderr } = await tenuto(['server', 'start'], { env });
    expect(code).toBe(1);
    expect(stderr).toMatch(/^ServerError: The embedded server .* did not start:\n.*not a database[^]*server\.log/);
    expect(readFileSync(database, 'utf8')).toBe(content);
  });

  test.for([
    ['TENUTO_SERVER_IDLE_SECONDS', 'soon'],
    ['TENUTO_SERVER_PORT', '70000'],
    ['TENUTO_TEMPORAL_SOURCE', 'npm'],
  ] as const)('refuses %s=%s', async ([name, value]) => {
    const { code, stderr } = await tenuto(['server', 'start'], { env: { ...privateServer().env, [name]: value } });
    expect([code, stderr]).toEqual([1, expect.stringMatching(`^UsageError: ${name} is "?${value}`)]);
  });
});
