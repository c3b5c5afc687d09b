// Several workers of one pool, and the limit on a worker's processes.
import { resumeFlowRun } from 'tenuto';
import { connect } from 'tenuto/client';
import { describe, expect, test } from 'vitest';
import { listPollers } from '../../../src/platform/connection/live-pollers.js';
import { eventually, startTenuto, tempProject, testBackend, usePrivateNamespace } from '../../support/index.js';
import { reaches } from '../deployments/support.js';

await usePrivateNamespace();
const backend = await testBackend();
const { deployments, flowRuns, workPools } = await connect();

const path = tempProject({
  'flows.ts': `import { flow, pauseFlowRun, runDeployment, task } from 'tenuto';
    const workerPid = task('worker-pid', () => process.ppid);
    export const job = flow('job', async ({ pause = false, depth = 0 }) => {
      if (pause) await pauseFlowRun();
      if (depth === 0) return workerPid();
      const options = { parameters: { depth: depth - 1 }, jobVariables: { env: { DEPTH: String(depth) } } };
      return (await runDeployment('job/capped', { ...options, asSubflow: depth > 1 })).result();
    });`,
});

async function deploy(pool: string): Promise<void> {
  await workPools.create(pool);
  await deployments.apply({ flowName: 'job', name: pool, workPoolName: pool, entrypoint: 'flows.ts:job', path });
}

async function startWorker(pool: string, ...flags: string[]) {
  const worker = startTenuto(['worker', 'start', '--pool', pool, ...flags], { cwd: path });
  await worker.waitFor('Worker started');
  return worker;
}

describe.concurrent("a pool's workers", () => {
  test("in one folder leave each other's runs alone, until one dies", async () => {
    await deploy('shared');
    const first = await startWorker('shared');
    const run = await deployments.run('job/shared', { parameters: { pause: true } });
    await reaches(run, 'Paused');
    const { taskQueue } = await flowRuns.inspect(run.id);
    const second = await startWorker('shared');
    // Each run has a process of its own. The second worker has swept by the time that it has started one.
    for (let n = 0; !second.stderr.includes('Started a process'); n++) {
      await (await deployments.run('job/shared', { jobVariables: { env: { N: String(n) } } })).result();
    }
    const pids = (await listPollers(backend, taskQueue)).map(({ identity }) => parseInt(identity));
    expect(pids).toEqual([first.pid]);

    await first.kill();
    await eventually(async () => (await listPollers(backend, taskQueue)).some(({ isGone }) => !isGone));
    await resumeFlowRun(run.id);
    expect(await run.result()).toBe(second.pid);
    await second.kill('SIGTERM');
  });

  test('at their limit hold runs back, except those that a run waits for', async () => {
    await deploy('capped');
    const worker = await startWorker('capped', '--max-processes', '1');
    const caller = await deployments.run('job/capped', { parameters: { pause: true, depth: 2 } });
    await reaches(caller, 'Paused');
    const held = await deployments.run('job/capped', { jobVariables: { env: { OTHER: '1' } } });
    await worker.waitFor('Waiting for a process');
    expect((await flowRuns.inspect(held.id)).taskQueue).toBe('tenuto-pool/capped');

    await resumeFlowRun(caller.id);
    expect(await caller.result()).toBe(worker.pid);
    expect(await held.result()).toBe(worker.pid);
    const [ended, waited] = await Promise.all([flowRuns.inspect(caller.id), flowRuns.inspect(held.id)]);
    expect(Date.parse(waited.startTime!)).toBeGreaterThan(Date.parse(ended.endTime!));
    await worker.kill('SIGTERM');
  });
});
