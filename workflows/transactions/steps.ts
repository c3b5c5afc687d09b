import type { RunFuture } from '../../src/core/futures/future.js';
import type { HookName, PackedSteps, Step, StepOrigin } from '../../src/features/transactions/run-protocol.js';

const MAX_STEPS_PER_JOB = 1000;
export const MAX_JOB_BYTES = 1024 * 1024;

/** A step, as its flow run holds it. */
export interface HeldStep {
  step: Step;
  origin: StepOrigin;
  /** Counts the run's steps in the order of their completion. */
  order: number;
  /** Set for a run that this flow called itself. */
  future?: RunFuture | undefined;
}

export const hasHook = ({ step }: HeldStep, hook: HookName): boolean => step.hooks?.includes(hook) ?? false;

/** With `hook`, the steps carry only what is needed for that. */
export function packSteps(held: readonly HeldStep[], hook?: HookName): PackedSteps {
  const indexes = new Map<StepOrigin, number>();
  const steps = held.map((each): Step => {
    const origin = indexes.get(each.origin) ?? indexes.size;
    indexes.set(each.origin, origin);
    if (hook !== 'onRollback') return { ...each.step, origin };
    const inputs = hasHook(each, hook) ? {} : { args: undefined, result: undefined };
    return { ...each.step, ...inputs, deferred: undefined, origin };
  });
  return { steps, origins: [...indexes.keys()] };
}

interface Chunk {
  steps: HeldStep[];
  taskQueue: string | undefined;
  bytes: number;
}

/** The steps from `start` that go into one job: at most `maxHooks` that have the hook, all of one task queue. */
export function chunkAt(steps: readonly HeldStep[], start: number, hook: HookName, maxHooks: number): Chunk {
  const chunk: Chunk = { steps: [], taskQueue: undefined, bytes: 0 };
  const origins = new Set<StepOrigin>();
  let hooks = 0;
  for (const held of steps.slice(start, start + MAX_STEPS_PER_JOB)) {
    if (hasHook(held, hook)) {
      if (hooks === maxHooks || (hooks > 0 && held.origin.taskQueue !== chunk.taskQueue)) break;
      hooks++;
      chunk.taskQueue = held.origin.taskQueue;
    }
    chunk.steps.push(held);
    chunk.bytes += JSON.stringify(held.step).length;
    // The arguments that a map's items share are sent once in a job, however large they are.
    if (!origins.has(held.origin) && origins.size > 0) chunk.bytes += JSON.stringify(held.origin).length;
    origins.add(held.origin);
    if (chunk.bytes >= MAX_JOB_BYTES) break;
  }
  return chunk;
}
