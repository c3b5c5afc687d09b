import { connect, type DeploymentInput } from 'tenuto/client';
import { afterAll, describe, expect, test } from 'vitest';
import type { Launch } from '../../../src/core/runs/launch.js';
import { serveSystemQueue } from '../../../worker/system/system-worker.js';
import { installRuntime } from '../../../worker/sdk-runtime.js';
import { eventually, tenuto, tenutoJson, testBackend, usePrivateNamespace } from '../../support/index.js';
import { runIdsOf } from '../deployments/support.js';

// No worker runs the flow here. What a schedule starts is read from each run's first event.

await usePrivateNamespace();
installRuntime();
const backend = await testBackend();
const client = await connect();
const { deployments } = client;
let system = await serveSystemQueue(backend);
afterAll(() => system.stop());

const deploy = (name: string, settings: Partial<DeploymentInput>) =>
  deployments.apply({ flowName: 'f', name, ...settings });
const EVERY_SECOND = { slug: 's', interval: 1, anchorDate: '2020-01-01T00:00:00Z' };

async function runsOf(name: string): Promise<{ at: number; parameters: unknown }[]> {
  const runs = (await runIdsOf(`f/${name}`)).map(async (id) => {
    const { events } = await backend.temporal.workflow.getHandle(id).fetchHistory();
    const { payloads } = events![0]!.workflowExecutionStartedEventAttributes!.input!;
    const [parameters, launch] = payloads!.map(({ data }) => JSON.parse(Buffer.from(data!).toString()) as unknown);
    return { at: (launch as Launch).scheduledTime!, parameters };
  });
  return (await Promise.all(runs)).sort((a, b) => a.at - b.at);
}

const firesAfter = (name: string, time: number) =>
  eventually(async () => (await runsOf(name)).some(({ at }) => at > time));
const gapsOf = (runs: { at: number }[]): number[] => runs.slice(1).map(({ at }, index) => at - runs[index]!.at);

describe.concurrent('schedules', () => {
  test('fire what preview prints, once a tick, through redeploys', async () => {
    const { created } = (await deploy('busy', { schedules: [EVERY_SECOND] })).deployment;
    for (let version = 1; (await runIdsOf('f/busy')).length < 4; version++) {
      await deploy('busy', { version: String(version), schedules: [{ ...EVERY_SECOND, slug: `s${version}` }] });
    }
    await deployments.pause('f/busy');
    const from = new Date(Date.parse(created) + 1).toISOString();
    const preview = await tenutoJson<string[]>([
      'schedule',
      'preview',
      '--interval',
      '1',
      '--anchor-date',
      EVERY_SECOND.anchorDate,
      '--from',
      from,
      '--count',
      '200',
    ]);
    const fired = (await runsOf('busy')).map(({ at }) => new Date(at).toISOString());
    expect(fired).toEqual(preview.slice(0, Math.max(4, fired.length)));
  });

  test('each have their own parameters and pause, which a redeploy keeps', async () => {
    const settings = {
      parameters: { who: 'default', shared: 1 },
      schedules: [
        { ...EVERY_SECOND, slug: 'a', parameters: { who: 'a' } },
        { cron: '* * * * * *', slug: 'b', parameters: { who: 'b' } },
        { rrule: 'FREQ=SECONDLY', slug: 'off', active: false },
      ],
    };
    await deploy('many', settings);
    await firesAfter('many', 0);
    expect((await tenuto(['deployment', 'schedule', 'pause', 'f/many', 'a'])).code).toBe(0);
    const pausedAt = Date.now();
    expect((await deploy('many', settings)).outcome).toBe('unchanged');
    expect((await deploy('many', { ...settings, version: '2' })).outcome).toBe('updated');
    await firesAfter('many', pausedAt + 1000);
    const runs = await runsOf('many');
    const who = (some: typeof runs) => [...new Set(some.map(({ parameters }) => JSON.stringify(parameters)))].sort();
    expect(who(runs)).toEqual(['{"who":"a","shared":1}', '{"who":"b","shared":1}']);
    expect(who(runs.filter(({ at }) => at > pausedAt))).toEqual(['{"who":"b","shared":1}']);
    expect(await tenutoJson(['deployment', 'schedule', 'ls', 'f/many'])).toMatchObject([
      { slug: 'a', active: false, next: null },
      { slug: 'b', active: true, next: expect.any(String) },
      { slug: 'off', active: false },
    ]);
    await deployments.delete('f/many');
    await expect(deployments.inspect('f/many')).rejects.toThrow('There is no deployment');
    expect((await deploy('many', {})).deployment).toMatchObject({ revision: 1, schedules: [] });
  });

  test('skip the ticks of a pause', async () => {
    const { created } = (await deploy('held', { paused: true, schedules: [EVERY_SECOND] })).deployment;
    await eventually(() => Date.now() > Date.parse(created) + 2000);
    await deployments.resume('f/held');
    await firesAfter('held', 0);
    await deployments.pause('f/held');
    expect((await runsOf('held'))[0]!.at).toBeGreaterThan(Date.parse(created) + 2000);
  });

  test('backfill each tick once', async () => {
    await deploy('past', { paused: true, schedules: [{ cron: '30 2 * * *', timezone: 'America/New_York' }] });
    expect(await deployments.backfill('f/past', { from: '2024-03-09', to: '2024-03-12', dryRun: true })).toHaveLength(
      3,
    );
    await deployments.backfill('f/past', { from: '2024-03-10', to: '2024-03-11' });
    expect(
      await tenutoJson(['deployment', 'schedule', 'backfill', 'f/past', '--from', '2024-03-09', '--to', '2024-03-12']),
    ).toMatchObject([
      { scheduledTime: '2024-03-09T07:30:00.000Z', isNew: true },
      { scheduledTime: '2024-03-10T07:30:00.000Z', isNew: false },
      { scheduledTime: '2024-03-11T06:30:00.000Z', isNew: true },
    ]);
    await expect(deployments.backfill('f/past', { from: '2000-01-01' })).rejects.toThrow('over 1000 ticks');
    await expect(deployments.backfill('f/past', { from: '2024-01-01', slug: 'x' })).rejects.toThrow('no schedule "x"');
    await eventually(async () => {
      expect(await runIdsOf('f/past')).toHaveLength(3);
      return true;
    });
  });

  test('must bring every required parameter, or nothing is deployed', async () => {
    const parameterSchema = { type: 'object', properties: { n: { type: 'number' } }, required: ['n'] };
    await expect(deploy('short', { parameterSchema, schedules: [EVERY_SECOND] })).rejects.toThrow(
      'schedules.0.parameters.n: It is required.',
    );
    expect((await deployments.list()).map(({ id }) => id)).not.toContain('f/short');
  });

  test('of a deployment too large for its summary can be read', async () => {
    await deploy('large', { description: 'x'.repeat(100_000), schedules: [{ cron: '@yearly', slug: 'y' }] });
    expect(await deployments.listSchedules('f/large')).toMatchObject([{ slug: 'y' }]);
  });
});

test('ticks that pass while no worker is up fire when one is back', async () => {
  await deploy('down', { schedules: [EVERY_SECOND] });
  await firesAfter('down', 0);
  // Closing the client also ends any worker that it has started on demand.
  await Promise.all([system.stop(), client.close()]);
  const downAt = Date.now();
  await eventually(() => Date.now() > downAt + 2500);
  expect((await runsOf('down')).filter(({ at }) => at > downAt + 1000)).toEqual([]);
  system = await serveSystemQueue(backend);
  await firesAfter('down', downAt + 2500);
  await eventually(async () => {
    expect(new Set(gapsOf(await runsOf('down')))).toEqual(new Set([1000]));
    return true;
  });
});
