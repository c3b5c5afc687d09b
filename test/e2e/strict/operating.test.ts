import { existsSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { connect } from 'tenuto/client';
import { startWorker } from 'tenuto/worker';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { examine } from '../../../cli/doctor/examine.js';
import type { CheckResult } from '../../../cli/doctor/finding.js';
import { listSystemPollers } from '../../../src/platform/connection/system-workers.js';
import { serveSystemQueue } from '../../../worker/system/system-worker.js';
import {
  afterFile,
  eventually,
  fixture,
  startTenuto,
  tempDir,
  tenuto,
  testBackend,
  type TestProcess,
} from '../../support/index.js';
import { closedPort } from '../../support/loopback.js';
import { useStrictServer } from '../../support/strict-server.js';

const { env } = await useStrictServer();
process.env.TENUTO_BLOCKS_KEY = 'the key of the installation';
const FLOWS = fixture('operating/flows.ts');
const TAG = 'a "quoted" tag';
const client = await connect();
afterFile(() => client.close());
afterEach(() => vi.unstubAllEnvs());

const statusesOf = (checks: CheckResult[]) => checks.map(({ check, status }) => `${check}: ${status}`);
const statusAt = async (url: string) => (await fetch(url)).status;

async function doctor(settings: Record<string, string> = {}): Promise<CheckResult[]> {
  for (const [name, value] of Object.entries(settings)) vi.stubEnv(name, value);
  const checks: CheckResult[] = [];
  for await (const check of examine()) checks.push(check);
  return checks;
}

test('doctor fails on a server with no worker, and changes nothing', async () => {
  const { code, stdout } = await tenuto(['doctor', '--json']);
  const { ok, checks } = JSON.parse(stdout);
  expect({ code, ok }).toEqual({ code: 1, ok: false });
  expect(statusesOf(checks)).toEqual([
    'sdk: ok',
    'server: ok',
    'store: ok',
    'search-attributes: ok',
    'retention: warning',
    'shared-store: skipped',
    'key: ok',
    'workers: failed',
    'queues: ok',
  ]);
  expect(existsSync(env.TENUTO_HOME)).toBe(false);
  expect(await client.temporal.workflow.count()).toMatchObject({ count: 0 });
});

test('doctor goes on after a failed check, and registers no search attribute', async () => {
  const file = join(tempDir(), 'file');
  writeFileSync(file, '');
  const absent = await doctor({ TEMPORAL_NAMESPACE: 'absent', TENUTO_STORAGE: file });
  expect(absent.slice(1, 4)).toMatchObject([
    { status: 'failed', message: expect.stringContaining('namespace create --namespace absent') },
    { status: 'failed', fix: expect.stringContaining('TENUTO_STORAGE') },
    { status: 'skipped' },
  ]);
  const retention = { seconds: 30 * 86_400 };
  await client.temporal.workflowService.registerNamespace({
    namespace: 'bare',
    workflowExecutionRetentionPeriod: retention,
  });
  const bare = await eventually(async () => {
    const checks = await doctor({ TEMPORAL_NAMESPACE: 'bare', TENUTO_STORAGE: tempDir() });
    return checks[3]!.fix !== undefined && checks;
  });
  expect(bare.slice(3, 5)).toMatchObject([
    { status: 'failed', fix: expect.stringMatching(/create --namespace bare .*--name TenutoTags --type KeywordList/) },
    { status: 'ok', message: 'Ended runs are kept for 30 days.' },
  ]);
  const { customAttributes } = await client.temporal.connection.operatorService.listSearchAttributes({
    namespace: 'bare',
  });
  expect(Object.keys(customAttributes)).not.toContain('TenutoTags');
});

describe('with a worker', () => {
  const gate = join(tempDir(), 'gate');
  let worker: TestProcess;
  let url: string;

  beforeAll(async () => {
    worker = startTenuto(['worker', 'start', FLOWS, '--health-port', '0'], { env: { TENUTO_METRICS_SECONDS: '1' } });
    url = /http:\/\/127\.0\.0\.1:\d+/.exec(await worker.waitFor('readiness'))![0];
    await eventually(async () => (await statusAt(`${url}/ready`)) === 200);
    await eventually(async () => (await listSystemPollers(await testBackend())).length > 0);
    await Promise.all([
      client.limits.tags.create({ name: TAG, limit: 1 }),
      client.blocks.save('secret/token', { value: 'a secret value' }),
      client.workPools.create('idle'),
      client.deployments.apply({ flowName: 'broken', name: 'served', triggers: [{ expect: 'never' }] }),
      client.deployments.apply({
        flowName: 'gated',
        name: 'ticking',
        taskQueue: 'nobody',
        schedules: [{ interval: 2 }],
      }),
    ]);
  });

  test('doctor names the queues that nobody serves, and a store or key that differs', async () => {
    const checks = await doctor();
    expect(statusesOf(checks).slice(5, 8)).toEqual(['shared-store: ok', 'key: ok', 'workers: ok']);
    expect(checks.slice(8)).toMatchObject([
      { status: 'warning', fix: 'tenuto worker start --pool "idle"' },
      { status: 'ok', message: 'A worker serves "tenuto", the queue of broken/served.' },
      { status: 'failed', fix: 'tenuto worker start FILE --task-queue "nobody"' },
    ]);
    const laptop = await doctor({ TENUTO_STORAGE: tempDir(), TENUTO_BLOCKS_KEY: 'the key of a laptop' });
    expect(laptop.slice(5, 7)).toMatchObject([
      { status: 'failed', message: expect.stringContaining(`${worker.pid}@`) },
      { status: 'failed', message: 'This process has no key for secret/token.' },
    ]);
  });

  test('the metrics show runs, waiters, triggers and ticks', async () => {
    const start = (type: string, workflowId: string) =>
      client.temporal.workflow.start(type, {
        workflowId,
        taskQueue: 'tenuto',
        args: [type === 'gated' ? { gate } : {}],
      });
    await Promise.all([start('gated', 'one'), start('gated', 'two'), start('broken', 'three')]);
    await eventually(async () => (await client.limits.tags.inspect(TAG)).waiterCount === 1);
    await eventually(async () => {
      const lines = (await (await fetch(`${url}/metrics`)).text()).split('\n');
      expect(lines).toEqual(
        expect.arrayContaining([
          'tenuto_flow_runs{state="RUNNING"} 2',
          expect.stringMatching(/^tenuto_flow_runs\{state="PENDING"} [1-9]/),
          'tenuto_flow_runs_ended{state="FAILED"} 1',
          'tenuto_flow_runs_ended{state="CRASHED"} 0',
          'tenuto_slot_waiters{kind="tag",name="a \\"quoted\\" tag"} 1',
          expect.stringMatching(/^tenuto_trigger_backlog\{automation="broken\/served\/.*"} 0$/),
          expect.stringMatching(/^tenuto_schedule_ticks_total [1-9]/),
          '# TYPE tenuto_dropped_records_total counter',
        ]),
      );
      return true;
    });
    await client.deployments.delete('gated/ticking');
    expect(await statusAt(`${url}/other`)).toBe(404);
    const healthPort = Number(new URL(url).port);
    await expect(startWorker({ files: [FLOWS], healthPort })).rejects.toThrow(
      /Cannot open the health port.*EADDRINUSE/,
    );
  });

  test('a command waits for a slow worker, and does not take its place', async () => {
    process.kill(worker.pid, 'SIGSTOP');
    const command = startTenuto(['variable', 'set', 'slow', '1']);
    await command.waitFor(`It is served by ${worker.pid}@`).finally(() => process.kill(worker.pid, 'SIGCONT'));
    expect(await command.exited).toMatchObject({ code: 0 });
    expect((await listSystemPollers(await testBackend())).filter(({ isOnDemand }) => isOnDemand)).toEqual([]);
  });

  test('a worker that drains is alive, and not ready', async () => {
    // The freeze may have cost the task its attempt.
    await eventually(async () => (await client.limits.tags.inspect(TAG)).activeSlots === 1);
    const exited = worker.kill('SIGTERM');
    await worker.waitFor('Stopping');
    await eventually(async () => (await statusAt(`${url}/ready`)) === 503);
    expect(await statusAt(`${url}/health`)).toBe(200);
    writeFileSync(gate, '');
    expect(await exited).toMatchObject({ code: 0 });
  });

  test('while the workers of a later version are down, a command leaves their queue alone until one is back', async () => {
    const backend = await testBackend();
    const identity = `${worker.pid}@${hostname()} (tenuto 99.0.0)`;
    const poll = { namespace: backend.target.namespace, taskQueue: { name: 'tenuto-system' }, identity };
    const { temporal } = backend;
    await eventually(async () => {
      await temporal.withDeadline(Date.now() + 2500, () => temporal.workflowService.pollWorkflowTaskQueue(poll));
      return (await listSystemPollers(backend)).some(({ version }) => version === '99.0.0');
    });
    const command = startTenuto(['variable', 'set', 'later', '1']);
    await command.waitFor('runs Tenuto 99.0.0, and this process');
    expect((await listSystemPollers(backend)).filter(({ isOnDemand }) => isOnDemand)).toEqual([]);
    const system = await serveSystemQueue(backend);
    expect(await command.exited).toMatchObject({ code: 0 });
    await system.stop();
  });

  test("startWorker's port is open until it stops", async () => {
    const healthPort = await closedPort();
    const started = await startWorker({ files: [FLOWS], taskQueue: 'web', healthPort });
    expect(await statusAt(`http://127.0.0.1:${healthPort}/ready`)).toBe(200);
    await started.stop();
    await expect(fetch(`http://127.0.0.1:${healthPort}/health`)).rejects.toThrow('fetch failed');
  });
});
