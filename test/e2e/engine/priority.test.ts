import { flow, runDeployment, runtime, task } from 'tenuto';
import { connect } from 'tenuto/client';
import { expect, test } from 'vitest';
import type { StartOptions } from '../../../src/core/runs/flow-run.js';
import { describeFlow } from '../../../worker/deployments/describe-flow.js';
import { targetOf, type FlowDefinition, type Target } from '../../../src/core/definitions/definition.js';
import { afterFile, eventually, testBackend, uniqueName } from '../../support/index.js';
import { isProduction } from '../../support/production.js';

const { temporal, target } = await testBackend();
const client = await connect();
afterFile(() => client.close());

const asText = ({ priorityKey, fairnessKey }: { priorityKey?: number | null; fairnessKey?: string | null } = {}) =>
  `${priorityKey} ${fairnessKey}`;
const priorityOfRun = async (id: string) => asText((await temporal.workflow.getHandle(id).describe()).priority);

const poll = <T>(call: () => Promise<T>): Promise<T> => temporal.withDeadline(Date.now() + 60_000, call);

const seen = task('seen', () => priorityOfRun(runtime.flowRun!.id));
const routes = flow('routes', ({ taskQueue }: { taskQueue: string }) => seen.with({ taskQueue })());
const plain = flow('plain', () => seen());
const urgent = flow({ name: 'urgent', priority: 1 }, () => seen());
const callsFlow = task('calls-flow', () => plain());
const parent = flow({ name: 'parent', priority: 4, fairnessKey: 'declared' }, () =>
  Promise.all([seen(), plain(), urgent(), urgent.with({ fairnessKey: 'changed' })(), callsFlow()]),
);
const failsOnce = flow('fails-once', () => {
  if (runtime.flowRun!.runCount === 1) throw new Error('not yet');
  return seen();
});
const deploys = flow(
  'deploys',
  async ({ name }: { name: string }) => (await runDeployment(name, { timeoutSeconds: 0 })).id,
);

test.concurrent("a run's priority reaches its subflows, and the nearest setting wins", async () => {
  const run = await parent.start({}, { fairnessKey: 'acme' });
  expect(await run.result()).toEqual(['4 acme', '4 acme', '1 acme', '1 changed', '4 acme']);
  expect(() => parent.with({ priority: 0 })).toThrow('priority');
  await expect(parent.start({}, { fairnessKey: '' })).rejects.toThrow('fairnessKey');
});

test.concurrent("a task waits in its queue with its run's priority", async () => {
  const taskQueue = uniqueName('tasks');
  const run = await routes.start({ taskQueue }, { priority: 2, fairnessKey: 'acme' });
  const request = { namespace: target.namespace, taskQueue: { name: taskQueue } };
  const { priority } = await poll(() => temporal.workflowService.pollActivityTaskQueue(request));
  await temporal.workflow.getHandle(run.id).terminate();
  expect(asText(priority!)).toBe('2 acme');
});

test.concurrent('a retry by hand keeps the priority, and a long key is shortened', async () => {
  const run = await failsOnce.start({}, { priority: 2, fairnessKey: 'k'.repeat(100) });
  await run.wait();
  await client.flowRuns.retry(run.id);
  expect(await priorityOfRun(run.id)).toMatch(/^2 k{35}~\w{28}$/);
});

test.concurrent("a deployment's run has its own priority, its flow's, or its caller's", async () => {
  const described = await describeFlow(targetOf(urgent) as Target<FlowDefinition>, { file: import.meta.filename });
  const name = uniqueName('priority');
  await client.deployments.apply({ ...described, name, taskQueue: name });
  const own = await client.deployments.run(`urgent/${name}`, { priority: 5, fairnessKey: 'own' });
  const called = await deploys.with({ priority: 4, fairnessKey: 'caller' })({ name: `urgent/${name}` });
  expect(await Promise.all([own.id, called].map(priorityOfRun))).toEqual(['5 own', '1 caller']);
});

/** Starts runs on a queue with no worker, and gives their indexes in the order in which the server hands them out. */
async function orderServed(taskQueue: string, starts: StartOptions[]): Promise<number[]> {
  const ids: string[] = [];
  for (const options of starts) ids.push((await plain.start({}, { taskQueue, ...options })).id);
  const order: number[] = [];
  while (order.length < ids.length) {
    const request = { namespace: target.namespace, taskQueue: { name: taskQueue } };
    const id = (await poll(() => temporal.workflowService.pollWorkflowTaskQueue(request))).workflowExecution
      ?.workflowId;
    if (!id) continue;
    order.push(ids.indexOf(id));
    await temporal.workflow.getHandle(id).terminate();
  }
  return order;
}

// A run reaches its queue a moment after its start, so a round that polls too soon proves nothing, and is repeated.
const passesBacklog = (taskQueue: string, backlog: StartOptions, late: StartOptions) =>
  eventually(async () => {
    const order = await orderServed(taskQueue, [...Array<StartOptions>(7).fill(backlog), late]);
    expect(order.indexOf(7)).toBeLessThan(3);
    return true;
  });

test.concurrent('an urgent run passes a backlog', () => passesBacklog(uniqueName('priority'), {}, { priority: 1 }));

test.concurrent.skipIf(isProduction())(
  "a tenant passes another's backlog, and the switch to fairness loses no run",
  async () => {
    const taskQueue = uniqueName('fairness');
    expect((await orderServed(taskQueue, [{}, {}, { fairnessKey: 'first' }])).toSorted()).toEqual([0, 1, 2]);
    await passesBacklog(taskQueue, { fairnessKey: 'large' }, { fairnessKey: 'small' });
  },
);
