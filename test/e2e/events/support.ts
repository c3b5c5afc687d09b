import type { TriggerOptions } from 'tenuto';
import { connect } from 'tenuto/client';
import {
  eventually,
  fixture,
  startTenuto,
  type TestProcess,
  uniqueName,
  usePrivateNamespace,
} from '../../support/index.js';

export const ID = 'prefect.resource.id';

export async function startWorker(env: Record<string, string> = {}): Promise<TestProcess> {
  const worker = startTenuto(['worker', 'start', fixture('events/flows.ts')], { env });
  await worker.waitFor('Worker started');
  return worker;
}

export async function useEvents() {
  await usePrivateNamespace();
  const client = await connect();
  const runs = client.temporal.workflow;

  /** A deployment with one trigger. `more` overrides the rest of it. */
  async function deploy(trigger: TriggerOptions, more: object = {}) {
    const input = { flowName: 'echo', name: uniqueName('d'), ...more };
    const redeploy = (next: TriggerOptions) => client.deployments.apply({ ...input, triggers: [next] });
    await redeploy(trigger);
    const id = `${input.flowName}/${input.name}`;
    const inspect = () => client.automations.inspect(id);
    const report = async () => (await client.automations.list({ deployment: id }))[0]!;
    const until = (holds: (counts: Awaited<ReturnType<typeof report>>['counts']) => boolean, patience = {}) =>
      eventually(async () => [await report()].find(({ counts }) => holds(counts)), patience);
    /** What the first `count` runs return, oldest first. */
    async function results(count: number): Promise<unknown[]> {
      const { firings } = await until(({ started }) => started >= count);
      const ids = firings.flatMap(({ flowRunId }) => flowRunId ?? []).reverse();
      return Promise.all(ids.map((runId) => runs.getHandle(runId).result()));
    }
    return { id, redeploy, inspect, until, results };
  }

  return {
    client,
    deploy,
    emit: (event: string, payload: object = {}, resource = 'thing') =>
      client.events.emit({ event, resource: { [ID]: resource }, payload }),
    start: (flowName: string, parameters: object = {}) =>
      runs.start(flowName, { workflowId: uniqueName(flowName), taskQueue: 'tenuto', args: [parameters] }),
  };
}
