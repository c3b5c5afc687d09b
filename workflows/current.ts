import { CancellationScope, workflowInfo } from '@temporalio/workflow';
import type { FlowDefinition } from '../src/core/definitions/definition.js';
import { ACTIVITY, type Prepared, type PrepareRequest } from '../src/core/runs/protocol.js';
import { valueFormat } from '../src/core/values/format.js';
import { askNode } from './engine/commands.js';
import type { Supervisor } from './engine/engine.js';
import type { FlowScope } from './engine/flow-scope.js';
import type { Execution } from './flow/execution.js';
import { createParts, type WorkflowParts } from './parts.js';
import type { Transactions } from './transactions/transactions.js';

/** The state of this workflow. The SDK gives each one its own copy of every module. */
export const current = {
  flows: new Map<string, FlowDefinition>(),
  /** The user's plain workflows in this bundle, by type. */
  plainWorkflows: undefined as Record<string, unknown> | undefined,
  /** Set when this workflow is a flow run. */
  execution: undefined as Execution | undefined,
  parts: undefined as WorkflowParts | undefined,
  /** Set once the run has loaded that optional module. */
  transactions: undefined as Transactions | undefined,
};

/** For a plain workflow that calls tasks or flows. It has no states, and never rolls over. */
function startPlainWorkflowEngine(): WorkflowParts {
  const supervisor: Supervisor = {
    mayStartWork: () => true,
    onIdle: () => undefined,
    onFault(error) {
      throw error;
    },
  };
  const parts = createParts(supervisor, { isFlowRun: false });
  const { engine } = parts;
  const { workflowId: flowRunId, workflowType, startTime, continuedFromExecutionRunId, runId } = workflowInfo();
  const launch = { version: 1, name: flowRunId } as const;
  const request: PrepareRequest = { flowRunId, parameters: {}, launch, scheduledTime: startTime.getTime() };
  parts.openScope(continuedFromExecutionRunId ? runId.slice(-8) : undefined);
  engine.start();
  void askNode<Prepared>(ACTIVITY.prepare, request).then((prepared) => {
    engine.prepared = { ...prepared, flowRun: { ...prepared.flowRun, flowName: workflowType, runCount: 1 } };
    valueFormat.isOfFirstRelease = !prepared.hasRichValues;
    engine.wake();
  });
  return parts;
}

export function currentParts(): WorkflowParts {
  current.parts ??= startPlainWorkflowEngine();
  return current.parts;
}

/** The scope of this workflow's task and subflow runs, once it has one. */
export function scopeIfOpen(): FlowScope | undefined {
  return current.parts?.engine.scope;
}

/** In a plain workflow, a call is cancelled with the cancellation scope that it was made in, as an activity is. */
export function followScope<T extends { cancel(): void }>(call: T): T {
  const scope = CancellationScope.current();
  if (!current.execution && scope.cancellable) scope.cancelRequested.catch(() => call.cancel());
  return call;
}
