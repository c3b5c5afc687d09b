/* The end of a flow run: stopping its work, and closing its workflow. */
import { allHandlersFinished, type CancellationScope, CancelledFailure, patched } from '@temporalio/workflow';
import type { Launch } from '../../src/core/runs/launch.js';
import { ACTIVITY, GRACE_SECONDS, type OutcomeRequest } from '../../src/core/runs/protocol.js';
import { toReport } from '../../src/core/runs/report.js';
import { State } from '../../src/core/states/state.js';
import type { Json } from '../../src/util/json.js';
import { askNode, whenQuiet } from '../engine/commands.js';
import type { Engine } from '../engine/engine.js';
import type { LoggingEngine } from '../engine/sinks.js';
import type { RunSlotRules } from '../limits/run-slots.js';
import { failureOf, resultOf, runFlowHooks } from './closing.js';
import type { FlowRunState } from './flow-run.js';
import { saveForRetry } from './handover.js';
import { loadTransactions } from './load-transactions.js';
import { usesShield } from './skipped-calls.js';
import type { RunTransitions } from './transitions.js';

interface WindDownDeps {
  engine: LoggingEngine & Pick<Engine, 'alarms' | 'hasStopped' | 'isOverdue' | 'stop'>;
  run: FlowRunState;
  transitions: RunTransitions;
}

interface CloseDeps {
  engine: LoggingEngine & Pick<Engine, 'isStopping'>;
  run: FlowRunState;
  slots: Pick<RunSlotRules, 'releaseLast'>;
  rootScope: CancellationScope;
  parameters: Json;
  launch: Launch;
}

/** Stops all that the flow has started, gives it time to end, and then ends the attempt in `state`. */
export async function windDown(
  { engine, run, transitions }: WindDownDeps,
  state: State,
  force = state.isCancelled(),
): Promise<void> {
  if (engine.scope) await whenQuiet(() => !engine.journal.isReplaying || engine.isHalted);
  transitions.isInBody = false;
  run.pause = undefined;
  if (state.isCancelled()) await transitions.enter(run, new State('CANCELLING'), true);
  if (engine.scope && usesShield()) loadTransactions().currentTransactions();
  engine.stop(state.message ?? 'The flow run was stopped.');
  const giveUp = (): void => {
    engine.isOverdue = true;
  };
  const { graceSeconds = GRACE_SECONDS, cancelDelaySeconds = 0 } = engine.prepared;
  // Subflows get one grace period for their tasks, and a second for their hooks.
  engine.alarms.at(Date.now() + (cancelDelaySeconds + 2 * graceSeconds) * 1000, giveUp, 'Grace period');
  await whenQuiet(() => engine.hasStopped);
  await transitions.enter(run, state, force);
}

/** Runs the hooks of the run's final state, and returns the workflow's result or throws its failure. */
export async function closeRun({ engine, run, slots, rootScope, parameters, launch }: CloseDeps): Promise<unknown> {
  const state = run.state!;
  engine.isStopping = true;
  await runFlowHooks(engine, state, launch.variant);
  // A flow may keep its handle on a deployment's run for longer than Temporal keeps the run.
  const callerId = launch.deployment && (launch.parentId ?? launch.callerId);
  if (callerId && patched('tenuto-keep-outcome')) {
    await askNode(ACTIVITY.keepOutcome, { callerId, id: run.id, report: toReport(state) } satisfies OutcomeRequest);
  }
  if (!allHandlersFinished()) await whenQuiet(allHandlersFinished);
  run.markChanged();
  run.publish();
  const releasing = slots.releaseLast();
  if (releasing) await releasing;
  if (state.isCompleted()) return resultOf(engine, state);
  // A cancelled workflow can tell its parent nothing.
  const tellsParent = engine.scope?.isSubflow && state.details?.failedHooks;
  if (state.isCancelled() && rootScope.consideredCancelled && !tellsParent) throw new CancelledFailure(state.message);
  const restart: Launch = {
    ...launch,
    ready: undefined,
    code: undefined,
    scheduledTime: undefined,
    carried: saveForRetry(engine, run),
  };
  throw failureOf(state, [parameters, restart]);
}
