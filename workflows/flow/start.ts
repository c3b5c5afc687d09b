/* The start of a flow run's attempt: getting its settings from Node, and taking it to Running. */
import { workflowInfo } from '@temporalio/workflow';
import type { Json } from '../../src/util/json.js';
import type { Launch } from '../../src/core/runs/launch.js';
import { ACTIVITY, type Prepared, type PrepareRequest } from '../../src/core/runs/protocol.js';
import { failedWith, Pending, Running, Scheduled } from '../../src/core/states/factories.js';
import { askNode, whenQuiet } from '../engine/commands.js';
import type { LoggingEngine } from '../engine/sinks.js';
import type { RunSlotRules } from '../limits/run-slots.js';
import { runFlowHooks } from './closing.js';
import type { FlowRunState } from './flow-run.js';
import type { RunTransitions } from './transitions.js';

interface StartDeps {
  engine: LoggingEngine;
  run: FlowRunState;
  transitions: RunTransitions;
  slots: Pick<RunSlotRules, 'isQueued' | 'hasDecision'>;
  launch: Launch;
}

/** A bundle that pins no `code`, such as that of a replay check, stands in for any version. */
export const preparedByStarter = ({ ready }: Launch, code: string | undefined): Prepared | undefined =>
  code === undefined || code === ready?.code ? ready?.prepared : undefined;

export function prepare(parameters: Json, given: Launch): Promise<Prepared> {
  const { workflowId: flowRunId, workflowType: flowName, startTime, typedSearchAttributes } = workflowInfo();
  const launch = { ...given, carried: undefined, ready: undefined };
  const scheduledTime = launch.scheduledTime ?? startTime.getTime();
  const isIndexed = typedSearchAttributes.get({ name: 'TenutoState', type: 'KEYWORD' }) !== undefined;
  const request: PrepareRequest = { flowRunId, flowName, parameters, launch, scheduledTime, isIndexed };
  return askNode(ACTIVITY.prepare, request);
}

/** Takes the run to Running, unless it ends or is stopped on the way. With a `refusal`, it fails with that error. */
export async function enterRunning(
  { engine, run, transitions, slots, launch }: StartDeps,
  refusal: unknown,
): Promise<void> {
  // Only `flow-run retry` starts a run that has already ended.
  if (!run.state || run.state.isFinal()) {
    run.state = undefined;
    const isEarly = (launch.scheduledTime ?? 0) > Date.now();
    await transitions.enter(run, isEarly ? Scheduled({ scheduledTime: new Date(launch.scheduledTime!) }) : Pending());
  }
  if (!run.state) await transitions.enter(run, Pending(), true);
  if (refusal !== undefined) return transitions.enter(run, failedWith(refusal), true);
  for (
    let tries = 0;
    !transitions.stopped && !run.state!.isFinal() && (tries === 0 || !run.state!.isRunning());
    tries++
  ) {
    if (slots.isQueued) await whenQuiet(() => slots.hasDecision || transitions.stopped !== undefined);
    else if (tries > 0 && !run.state!.scheduledTime) await transitions.wait(1);
    if (!transitions.stopped) await transitions.enter(run, Running());
  }
  if (run.state!.isRunning()) await runFlowHooks(engine, run.state!, launch.variant);
}
