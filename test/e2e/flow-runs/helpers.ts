import { connect } from 'tenuto/client';
import { type FlowRunStart, startFlowRun } from '../../../src/features/flow-runs/node/start-flow-run.js';
import { afterFile, eventually, fixture, startTenuto, testBackend, usePrivateNamespace } from '../../support/index.js';

/** A namespace of this file's own, and one worker for the flows of fixtures/inspect. */
export async function useInspectedFlows(env: Record<string, string> = {}) {
  await usePrivateNamespace();
  const worker = startTenuto(['worker', 'start', fixture('flow-runs/flows.ts')], { env });
  const backend = await testBackend();
  const client = await connect();
  afterFile(() => client.close());
  const { flowRuns } = client;
  return {
    worker,
    backend,
    flowRuns,
    async start(flowName: string, id: string, more: Partial<FlowRunStart> = {}) {
      await startFlowRun(backend, { flowName, id, taskQueue: 'tenuto', ...more });
      return flowRuns.get(id);
    },
    reaches: (id: string, state: string) =>
      eventually(async () => (await flowRuns.get(id).fetchState()).name === state),
  };
}
