import { findTask } from '../../src/core/definitions/registry.js';
import { mergeArguments } from '../../src/core/futures/map-arguments.js';
import { stateEntry } from '../../src/core/run-logger.js';
import { fromStateRecord } from '../../src/core/states/record.js';
import { decodeValue } from '../../src/core/values/decode.js';
import { changeTo } from '../../src/features/events/state-change.js';
import { type HookName, rolledBackState, type Step } from '../../src/features/transactions/run-protocol.js';
import type { StepOrigin } from '../../src/features/transactions/run-protocol.js';
import { writeLog } from '../../src/platform/logging/log.js';
import { messageOf } from '../../src/util/errors.js';
import { truncate } from '../../src/util/well-formed.js';
import { logSourceOf, type NodeContext } from '../context.js';
import { setUpTask } from '../task/setup.js';
import { runTransactionHooks } from './hooks.js';

const MAX_ERROR_LENGTH = 300;

interface StepSetting {
  /** That of the step's flow run. */
  context: NodeContext;
  shared?: StepOrigin['shared'];
  /** Aborts when the worker gives the work up. */
  released?: AbortSignal;
  /** Set when the hook is not to be tried again: why it failed. */
  failure?: string | undefined;
  /** For steps whose successes are too many to log. */
  isQuiet?: boolean;
}

async function callHooks(
  hook: HookName,
  step: Step,
  { context, shared, released }: StepSetting,
): Promise<string | null> {
  function readInputs(): [unknown[], unknown] {
    const own = decodeValue(step.args) as unknown[];
    const args = shared ? mergeArguments(own, decodeValue(shared.args) as unknown[], shared.positions) : own;
    return [args, decodeValue(step.result)];
  }
  try {
    const target = { definition: findTask(step.task!), data: step.options, variant: step.variant };
    const task = { setup: setUpTask(target, step.tags ?? [], context), id: step.id, name: step.name };
    const error = await runTransactionHooks(hook, { ...task, runCount: step.runCount ?? 1 }, readInputs, released);
    return error ? `${error.name}: ${error.message}` : null;
  } catch (error) {
    released?.throwIfAborted();
    return messageOf(error);
  }
}

async function announceRollback(step: Step, error: string | null, { context, isQuiet }: StepSetting): Promise<void> {
  const state = fromStateRecord(rolledBackState(error, Date.now()));
  const { id, name, options, tags = [], runCount = 1 } = step;
  const taskName = (options?.name as string | undefined) ?? step.task!;
  const source = { ...logSourceOf(context), taskName, taskRunId: id, taskRunName: name };
  if (!isQuiet || error !== null) writeLog(stateEntry(state), source);
  const origin = { ...context.origin, tags: [...(context.origin?.tags ?? []), ...tags] };
  const change = { ...changeTo(state, 'COMPLETED', runCount), taskRun: { id, name, taskName } };
  await context.services?.publishStateChange?.(origin, change);
}

/** Runs a step's hook, and gives its error. Rejects only if the worker gives the work up. */
export async function endStep(hook: HookName, step: Step, setting: StepSetting): Promise<string | null> {
  const failure = step.hooks?.includes(hook) ? (setting.failure ?? (await callHooks(hook, step, setting))) : null;
  const error = failure === null ? null : truncate(failure, MAX_ERROR_LENGTH);
  if (hook === 'onRollback' && step.task !== undefined) await announceRollback(step, error, setting);
  return error;
}
