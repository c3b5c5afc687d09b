import { encodeValue } from '../../src/core/values/encode.js';
import type { Step } from '../../src/features/transactions/run-protocol.js';
import { hideInInnerTask } from '../blocks/given-secrets.js';
import type { ActiveTask } from '../task/active-task.js';
import { hasDoneWork, hooksOf, outerStagingOf, stepOf } from './feature.js';
import { type Staging, stagings } from './staging.js';

function innerStepOf(run: ActiveTask, staging: Staging): Step {
  if (hooksOf(run).length === 0 && !staging.deferred.cache) return stepOf(run, staging);
  const result = hideInInnerTask(run, run.state!.data);
  // A reference in the place of a secret would reach the next caller unresolved.
  if (result !== run.state!.data) staging.deferred.cache = undefined;
  const encoded = staging.deferred.cache?.data ?? encodeValue(result, { lenient: true });
  return { ...stepOf(run, staging), args: staging.args, result: encoded };
}

async function rollBackHere(run: ActiveTask, steps: Step[]): Promise<void> {
  const { endStep } = await import('./end-step.js');
  const context = run.setup.parent;
  for (const step of steps.reverse()) await endStep('onRollback', step, { context });
}

async function commitAlone(run: ActiveTask): Promise<void> {
  const { runTransactionHooks } = await import('./hooks.js');
  await runTransactionHooks('onCommit', run, () => [run.args, run.state!.data]);
}

/**
 * Runs last in an attempt. A task inside a task hands its steps to that one. The flow never hears of an attempt that did
 * not complete, so its inner tasks are rolled back here. Gives a promise only if hooks are to run.
 */
export function endAttempt(run: ActiveTask): Promise<void> | undefined {
  const staging = stagings.get(run);
  if (!staging) return run.setup.options.onCommit && hasDoneWork(run) ? commitAlone(run) : undefined;
  if (!hasDoneWork(run)) {
    staging.isAbandoned = true;
    return staging.steps.length > 0 ? rollBackHere(run, staging.steps.splice(0)) : undefined;
  }
  const outer = outerStagingOf(run);
  if (!outer) return undefined;
  const steps = [...staging.steps, innerStepOf(run, staging)];
  if (outer.isAbandoned) return rollBackHere(run, steps);
  for (const step of steps) outer.steps.push(step);
  return undefined;
}
