import { referencesIn } from '../../src/features/blocks/references-in.js';
import type { TaskRun } from '../task/task-run.js';

/** Calls a task's function. Where a deployment's parameter brought a reference to a block, it gets the value. */
export function callTaskFunction({ setup, args, context }: TaskRun): unknown {
  const fn = setup.definition.replacement ?? setup.definition.fn!;
  // A task inside a task gets values from its caller.
  if (!context.flowRun || setup.parent.run || referencesIn(args).size === 0) return fn(...args);
  return Promise.all([import('./call-with-blocks.js'), context.services!.backend()]).then(
    ([{ callWithBlocks }, backend]) => callWithBlocks(fn, args, backend),
  );
}
