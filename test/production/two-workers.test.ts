import { readFileSync, rmSync } from 'node:fs';
import { connect } from 'tenuto/client';
import { expect, test } from 'vitest';
import {
  eventually,
  fixture,
  PATIENT,
  startTenuto,
  tempDir,
  tempProject,
  tenuto,
  uniqueName,
  usePrivateNamespace,
} from '../support/index.js';

await usePrivateNamespace();
const client = await connect();
const source = readFileSync(fixture('production/flows.ts'), 'utf8');

/** A worker as on a machine of its own: with its own checkout, home, cache and temporary files. */
async function startMachine(code = source) {
  const folders = { TENUTO_HOME: tempDir(), XDG_CACHE_HOME: tempDir(), TMPDIR: tempDir() };
  const cwd = tempProject({ 'flows.ts': code });
  const worker = startTenuto(['worker', 'start', 'flows.ts'], { cwd, env: folders });
  await worker.waitFor('Worker started');
  async function destroy() {
    await worker.kill();
    for (const folder of [cwd, ...Object.values(folders)]) rmSync(folder, { recursive: true, force: true });
  }
  return { pid: worker.pid, destroy };
}

async function start(flowName: string, parameters = {}) {
  const workflowId = uniqueName(flowName);
  await client.temporal.workflow.start(flowName, { workflowId, taskQueue: 'tenuto', args: [parameters] });
  return client.flowRuns.get(workflowId);
}

const machines = await Promise.all([startMachine(), startMachine()]);
const pids = machines.map(({ pid }) => pid);

test('large values and batches pass between the workers', async () => {
  const measured = await (await start('large')).result();
  expect(measured.map(({ length }) => length)).toEqual(Array(12).fill(1_000_000));
  expect(new Set(measured.map(({ pid }) => pid))).toEqual(new Set(pids));
  expect(await (await start('batches')).result()).toBe(19_999 * 20_000);
});

test('a limit holds over both', async () => {
  await client.limits.tags.create({ name: 'two', limit: 2 });
  const runs = await Promise.all([start('limited'), start('limited'), start('limited')]);
  const spans = (await Promise.all(runs.map((run) => run.result()))).flat();
  const overlaps = spans.map(
    (span) => spans.filter(({ start, end }) => start <= span.start && span.start < end).length,
  );
  expect(spans).toHaveLength(15);
  expect(Math.max(...overlaps)).toBeLessThanOrEqual(2);
});

test('a schedule starts a run, whose asset has its lineage and triggers another', async () => {
  const match = { 'prefect.resource.id': 's3://lake/clean' };
  const trigger = {
    expect: 'prefect.asset.materialization.succeeded',
    match,
    parameters: { key: '{{ event.resource.id }}' },
  };
  await client.deployments.apply({ flowName: 'report', name: 'on-load', triggers: [trigger] });
  await client.deployments.apply({ flowName: 'load', name: 'often', schedules: [{ interval: 5 }] });
  const [run] = await eventually(async () => {
    const runs = await client.flowRuns.list({ deployment: 'report/on-load', state: 'Completed' });
    return runs.length > 0 && runs;
  }, PATIENT);
  await client.deployments.delete('load/often');
  expect(await client.flowRuns.get(run.id).result()).toBe('s3://lake/clean');
  expect(await client.assets.inspect('s3://lake/clean')).toMatchObject({ upstream: ['s3://lake/raw'] });
});

test('runs go on, with their code, values, cache and logs, when both machines are replaced', async () => {
  await client.limits.create({ name: 'one', limit: 1 });
  await client.variables.set('port', 'Málaga');
  await client.blocks.save('secret/token', { value: 'twelve chars' });
  const runs = [await start('waiting', { how: 'pause' }), await start('waiting', { how: 'suspend' })];
  for (const run of runs) {
    await eventually(async () => (await run.fetchState()).type === 'PAUSED', PATIENT);
    await eventually(async () => (await client.flowRuns.logs(run.id)).some(({ msg }) => msg?.startsWith('Read by')));
  }

  await Promise.all(machines.map(({ destroy }) => destroy()));
  const changed = source.replace('first edition', 'second edition');
  const successors = (await Promise.all([startMachine(changed), startMachine(changed)])).map(({ pid }) => pid);

  const readBy = (some: number[]) => ({ port: 'Málaga', tokenLength: 12, pid: expect.toBeOneOf(some) });
  for (const run of runs) {
    expect(await tenuto(['flow-run', 'resume', run.id, '--input', '{"n":3}'])).toMatchObject({ code: 0 });
    const { before, after, ...rest } = await run.result();
    expect(rest).toEqual({ edition: 'first edition', n: 3, length: 1_000_000 });
    expect(before).toEqual([expect.toBeOneOf(pids), readBy(pids)]);
    expect(after).toEqual([before[0], readBy(successors)]);
    await eventually(async () => {
      const lines = (await client.flowRuns.logs(run.id)).map(({ msg }) => msg);
      expect(lines).toEqual(expect.arrayContaining([`Read by ${before[1].pid}`, `Read by ${after[1].pid}`]));
      return true;
    });
  }
  await eventually(async () => (await client.limits.inspect('one')).activeSlots === 0);
});
