// Workers of different files on one task queue.
import { cancelFlowRun, NotFoundError } from 'tenuto';
import { connect } from 'tenuto/client';
import { expect, test } from 'vitest';
import { startFlowRun } from '../../../src/features/flow-runs/node/start-flow-run.js';
import { eventually, startTenuto, tempProject, testBackend, uniqueName } from '../../support/index.js';

const backend = await testBackend();
const { flowRuns } = await connect();
const cwd = tempProject({
  'wanted.ts': `import { flow, task } from 'tenuto';
    const step = task('step', (n: number) => n + 1);
    export const wanted = flow('wanted', async () => step(await step(await step(await step(0)))));`,
  'other.ts': `import { flow } from 'tenuto'; export const other = flow('other', () => 0);`,
});

function queueWith(seconds: string) {
  const taskQueue = uniqueName('mixed');
  const options = { cwd, env: { TENUTO_MISSING_CODE_SECONDS: seconds } };
  return {
    serve: (file: string) => startTenuto(['worker', 'start', file, '--task-queue', taskQueue], options),
    start: async () => flowRuns.get((await startFlowRun(backend, { flowName: 'wanted', taskQueue })).id),
  };
}

test.concurrent('a worker leaves the flows and tasks that it lacks to one that has them', async () => {
  const { serve, start } = queueWith('600');
  const other = serve('other.ts');
  const [run, cancelled] = await Promise.all([start(), start()]);
  await eventually(async () => (await flowRuns.logs(cancelled.id)).length > 0);
  expect(await other.waitFor('no flow named')).toContain('leaves the run to another for 600 s');
  await cancelFlowRun(cancelled.id);
  expect((await cancelled.wait()).type).toBe('CANCELLED');

  const wanted = serve('wanted.ts');
  expect(await run.result()).toBe(4);
  const { taskRuns } = await flowRuns.inspect(run.id);
  expect(taskRuns.map(({ state }) => state.name)).toEqual(Array(4).fill('Completed'));
  await Promise.all([other.kill(), wanted.kill()]);
});

test.concurrent('it fails the run when no such worker has come in the stated time', async () => {
  const { serve, start } = queueWith('1');
  const other = serve('other.ts');
  const error = await (await start()).result({ raiseOnFailure: false });
  expect(error).toBeInstanceOf(NotFoundError);
  expect((error as Error).message).toMatch(/no flow named "wanted".* for 1 s \(TENUTO_MISSING_CODE_SECONDS\)/);
  await other.kill();
});
