/* A task run in a transaction reports itself as a step, with those of the tasks that its body called. */
import { labelOf } from '../../src/core/definitions/definition.js';
import { registry } from '../../src/core/definitions/registry.js';
import { encodeValue } from '../../src/core/values/encode.js';
import type { HookName, JoiningOptions, Step } from '../../src/features/transactions/run-protocol.js';
import { UsageError } from '../../src/util/errors.js';
import { hideInInnerTask } from '../blocks/given-secrets.js';
import type { ActiveTask, TaskFeature } from '../task/active-task.js';
import { type Staging, stagings } from './staging.js';

const HOOKS: HookName[] = ['onCommit', 'onRollback'];
const JOINING_OPTIONS: string[] = ['inTransaction', 'keyMark'] satisfies (keyof JoiningOptions)[];

export const hooksOf = ({ setup }: ActiveTask): HookName[] => HOOKS.filter((hook) => setup.options[hook]);

export const outerStagingOf = ({ setup: { parent } }: ActiveTask): Staging | undefined =>
  parent.run && stagings.get(parent.run);

/** A cache hit, or a rule that completed the run in its body's place, has done nothing to commit or to undo. */
export const hasDoneWork = ({ state, runCount }: ActiveTask): boolean =>
  state!.isCompleted() && state!.name !== 'Cached' && runCount > 0;

/** The hooks run later, maybe in another process, which finds them by the task's name. */
function checkFindable({ setup: { definition, target } }: ActiveTask): void {
  const hasVariant = target.variant === undefined || /#\d+$/.test(target.variant);
  if (hasVariant && registry.tasks.get(definition.name) === definition) return;
  throw new UsageError(
    `${labelOf(definition)} has onRollback or onCommit and runs in a transaction, but was defined or given its ` +
      'functions inside a task, where no other worker can find them. Move that to module level.',
  );
}

export function stepOf(run: ActiveTask, { deferred }: Staging): Step {
  const { definition, target } = run.setup;
  const step: Step = { id: run.id, name: run.name, task: definition.name };
  if (run.runCount !== 1) step.runCount = run.runCount;
  if (run.tags.length > 0) step.tags = run.tags;
  const options = Object.entries(target.data ?? {}).filter(([name]) => !JOINING_OPTIONS.includes(name));
  if (options.length > 0) step.options = Object.fromEntries(options);
  const hooks = hooksOf(run);
  if (hooks.length > 0) Object.assign(step, { hooks, variant: target.variant });
  const { cache, assets, artifacts } = deferred;
  if (cache || assets || artifacts)
    step.deferred = { assets, artifacts, cache: cache && { ...cache, data: undefined } };
  return step;
}

export const transactionsFeature: TaskFeature = {
  threadState: stagings,

  beforeAttempt(run) {
    const isInner = outerStagingOf(run) !== undefined;
    if (!isInner && !(run.setup.options as JoiningOptions).inTransaction) return;
    const staging: Staging = { steps: [], deferred: {} };
    stagings.set(run, staging);
    if (!isInner || hooksOf(run).length === 0) return;
    checkFindable(run);
    const owner = `The arguments of task "${run.taskName}", which its transaction keeps`;
    staging.args = encodeValue(hideInInnerTask(run, run.args), { owner, root: 'args' });
  },

  writeReport(run, report) {
    const staging = stagings.get(run);
    if (!staging || !hasDoneWork(run)) return;
    report.staged = { owner: run.flowRunId!, steps: [...staging.steps, stepOf(run, staging)] };
  },
};
