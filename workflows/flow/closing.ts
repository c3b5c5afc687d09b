import { ApplicationFailure, scheduleActivity, workflowInfo } from '@temporalio/workflow';
import { messageOf } from '../../src/util/errors.js';
import { subflowResultOf } from '../../src/core/runs/closing.js';
import { ACTIVITY, type FlowHook, type HooksRequest } from '../../src/core/runs/protocol.js';
import { toReport } from '../../src/core/runs/report.js';
import type { FailureDetails } from '../../src/core/runs/run-record.js';
import { errorOf, type State, type StateType } from '../../src/core/states/state.js';
import { issueCommand, whileWorkerLives } from '../engine/commands.js';
import type { Engine } from '../engine/engine.js';
import { logFromFlow, type LoggingEngine } from '../engine/sinks.js';
import { waitIfStoreFailed } from '../engine/store-outage.js';
import { truncate } from '../../src/util/well-formed.js';

const HOOKS: Partial<Record<StateType, FlowHook>> = {
  RUNNING: 'onRunning',
  COMPLETED: 'onCompletion',
  FAILED: 'onFailure',
  CANCELLED: 'onCancellation',
  CRASHED: 'onCrashed',
};

/** Runs the flow's hooks for this state in Node, if it has any. */
export async function runFlowHooks(engine: LoggingEngine, state: State, variant: string | undefined): Promise<void> {
  const hook = HOOKS[state.type];
  if (!hook || !engine.prepared.hooks.includes(hook)) return;
  const { workflowType: flowName } = workflowInfo();
  const request: HooksRequest = { hook, flowName, variant, flowRun: engine.prepared.flowRun, report: toReport(state) };
  const options = {
    ...whileWorkerLives(engine.prepared),
    summary: hook,
    retry: { maximumAttempts: 5, initialInterval: 200 },
  };
  await issueCommand(() => scheduleActivity(ACTIVITY.hooks, [request], options)).catch(async (error: Error) => {
    if (await waitIfStoreFailed(error)) return runFlowHooks(engine, state, variant);
    logFromFlow(engine, { level: 'error', args: [`The ${hook} hooks could not run: ${messageOf(error.cause)}`] });
  });
}

/** The result of the workflow of a run that completed. */
export function resultOf({ scope }: Pick<Engine, 'scope'>, state: State): unknown {
  const report = toReport(state);
  return scope?.isSubflow
    ? subflowResultOf({ ...report, assets: scope.resultAssets, staged: scope.staged })
    : report.data;
}

/** The failure that closes the workflow of a run that did not complete. */
export function failureOf(state: State, restart: FailureDetails[1]): Error {
  const error = errorOf(state);
  const { state: record, data } = toReport(state);
  const details: FailureDetails = [{ version: 1, state: record!, data }];
  if (restart) details.push(restart);
  const summary = state.message?.endsWith(error.message) === false ? `${state.message} ` : '';
  const message = truncate(summary + error.message, 4000);
  const failure = ApplicationFailure.create({ message, type: error.name, nonRetryable: true, details });
  return Object.assign(failure, { stack: error.stack && truncate(error.stack, 8000) });
}
