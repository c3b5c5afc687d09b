import { expect, test } from 'vitest';
import type { FlowRunRef } from '../../../src/core/runs/protocol.js';
import type { StepsJob } from '../../../src/features/transactions/run-protocol.js';
import type { JobResult } from '../../../workflows/transactions/job-queue.js';
import { runHooks } from '../../../workflows/transactions/run-hooks.js';
import type { HeldStep } from '../../../workflows/transactions/steps.js';

const flowRun = { id: 'run' } as FlowRunRef;
const HERE = { flowRun };

const stepsOf = (length: number, more: (n: number) => Partial<HeldStep> = () => ({})): HeldStep[] =>
  Array.from({ length }, (_, n) => ({
    step: { id: String(n), name: `task-${n}`, task: 'task', hooks: ['onRollback'], args: [n] },
    origin: HERE,
    order: n,
    ...more(n),
  }));

const allDone = ({ steps }: StepsJob): JobResult => ({ errors: steps.map(() => null) });

async function rollBack(steps: HeldStep[], answer = allDone) {
  const jobs: (StepsJob & { taskQueue?: string })[] = [];
  const ended: [string, string | null][] = [];
  async function run(job, { taskQueue }) {
    jobs.push({ ...job, taskQueue });
    return answer(job);
  }
  await runHooks({ run }, 'onRollback', steps, ({ step }, error) => ended.push([step.id, error]));
  expect(ended.map(([id]) => id)).toEqual(steps.map(({ step }) => step.id));
  return { jobs, failed: ended.filter(([, error]) => error !== null) };
}

test.each([
  [32, 32],
  [10_000, 32],
  [50_000, 50],
])('%i hooks take %i jobs', async (hooks, jobs) => {
  expect((await rollBack(stepsOf(hooks))).jobs).toHaveLength(jobs);
});

test('a job keeps to one task queue, and steps with no hook go along without their inputs', async () => {
  const steps = stepsOf(100, (n) => ({ origin: n < 50 ? HERE : { flowRun, taskQueue: 'gpu' } }));
  steps[1].step.hooks = ['onCommit'];
  const { jobs } = await rollBack(steps);
  for (const { steps: sent, taskQueue } of jobs) {
    expect(new Set(sent.map(({ id }) => (Number(id) < 50 ? undefined : 'gpu')))).toEqual(new Set([taskQueue]));
  }
  expect(jobs[0].steps.map(({ args }) => args)).toEqual([[0], undefined, [2], [3], [4]]);
});

test("large results end a job early, and a map's shared arguments go once in each", async () => {
  const origin = { flowRun, shared: { args: ['x'.repeat(2_000_000)], positions: [1] } };
  const steps = stepsOf(96, () => ({ origin }));
  expect((await rollBack(steps)).jobs.map(({ origins }) => origins.length)).toEqual(Array(32).fill(1));
  for (const { step } of steps) step.result = 'x'.repeat(600_000);
  expect((await rollBack(steps)).jobs).toHaveLength(48);
});

test('only the hook that loses its worker fails, however far behind the heartbeat was', async () => {
  function answer(job: StepsJob): JobResult {
    if (job.failure) return { errors: job.steps.map(() => job.failure!) };
    return job.steps.some(({ id }) => id === '15')
      ? { errors: job.steps.slice(0, -8).map(() => null), lost: 'Gone' }
      : allDone(job);
  }
  const { failed, jobs } = await rollBack(stepsOf(320), answer);
  expect(failed).toEqual([['15', 'It lost its worker again and again: Gone']]);
  expect(jobs.at(-1)!.steps).toHaveLength(10);
});
