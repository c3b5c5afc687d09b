import type { Target, TaskDefinition } from '../../src/core/definitions/definition.js';
import { namedArguments } from '../../src/core/definitions/named-arguments.js';
import { optionsOf } from '../../src/core/definitions/variants.js';
import { checkRunName, fillNameTemplate } from '../../src/core/runs/name-template.js';
import type { NodeContext } from '../context.js';
import { capturePrints } from '../log-prints.js';
import { taskPolicy } from './policy.js';
import type { TaskRun, TaskRunSetup } from './task-run.js';

export function setUpTask(target: Target<TaskDefinition>, tags: readonly string[], parent: NodeContext): TaskRunSetup {
  const options = optionsOf(target);
  if (options.logPrints ?? parent.logPrints) capturePrints();
  const allTags = [...new Set([...(options.tags ?? []), ...tags])];
  return {
    definition: target.definition,
    target,
    options,
    tags: allTags,
    policy: taskPolicy(options, allTags),
    parent,
    encodesResult: false,
  };
}

/** The name that `taskRunName` gives a run, if the task has one. */
export function customNameOf(run: TaskRun): string | undefined {
  const { options, definition } = run.setup;
  const { taskRunName } = options;
  if (typeof taskRunName === 'string') return fillNameTemplate(taskRunName, namedArguments(definition.fn!, run.args));
  return taskRunName && checkRunName(taskRunName({ run: run.info, args: run.args }), 'taskRunName');
}
