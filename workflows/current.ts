import { CancellationScope, workflowInfo } from '@temporalio/workflow';
import type { FlowDefinition } from '../src/core/definitions/definition.js';
import { ACTIVITY, type Prepared, type PrepareRequest } from '../src/core/runs/protocol.js';
import { askNode } from './engine/commands.js';
import { Engine } from './engine/engine.js';
import type { Execution } from './flow/execution.js';

/** The state of this workflow. The SDK gives each one its own copy of every module. */
export const current = {
  flows: new Map<string, FlowDefinition>(),
  /** The user's own workflows in this bundle, by type. */
  ownWorkflows: undefined as Record<string, unknown> | undefined,
  /** Set when this workflow is a flow run. */
  execution: undefined as Execution | undefined,
  engine: undefined as Engine | undefined,
};

/** For a workflow of the user's own that calls tasks or flows. It has no states, and never rolls over. */
function startPlainWorkflowEngine(): Engine {
  const engine = new Engine({
    mayStartWork: () => true,
    onIdle: () => undefined,
    onFault(error) {
      throw error;
    },
  });
  const { workflowId: flowRunId, workflowType, startTime, continuedFromExecutionRunId, runId } = workflowInfo();
  const launch = { version: 1, name: flowRunId } as const;
  const request: PrepareRequest = { flowRunId, parameters: {}, launch, scheduledTime: startTime.getTime() };
  engine.openScope(continuedFromExecutionRunId ? runId.slice(-8) : undefined);
  engine.start();
  void askNode<Prepared>(ACTIVITY.prepare, request).then((prepared) => {
    engine.prepared = { ...prepared, flowRun: { ...prepared.flowRun, flowName: workflowType, runCount: 1 } };
    engine.nudge();
  });
  return engine;
}

export function currentEngine(): Engine {
  return (current.engine ??= startPlainWorkflowEngine());
}

/** In a workflow of the user's own, cancellation reaches a call the way Temporal's does: by its scope. */
export function followScope<T extends { cancel(): void }>(call: T): T {
  const scope = CancellationScope.current();
  if (!current.execution && scope.cancellable) scope.cancelRequested.catch(() => call.cancel());
  return call;
}
