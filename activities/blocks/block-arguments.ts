import { referencesIn } from '../../src/features/blocks/references-in.js';
import type { ActiveTask } from '../task/active-task.js';

/** Calls a task's function. References to blocks, which come from a deployment's parameters, become their values. */
export function callTaskFunction({ setup, args, context }: Pick<ActiveTask, 'setup' | 'args' | 'context'>): unknown {
  const fn = setup.definition.replacement ?? setup.definition.fn!;
  // A task inside a task gets values from its caller.
  if (!context.flowRun || setup.parent.run || referencesIn(args).size === 0) return fn(...args);
  return Promise.all([import('./call-with-blocks.js'), context.services!.backend()]).then(
    ([{ callWithBlocks }, backend]) => callWithBlocks(fn, args, backend),
  );
}
