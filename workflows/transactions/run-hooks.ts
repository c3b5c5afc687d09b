import type { HookName } from '../../src/features/transactions/run-protocol.js';
import type { JobQueue, JobResult } from './job-queue.js';
import { chunkAt, hasHook, type HeldStep, packSteps } from './steps.js';

/** Up to this many hooks have an activity each. More share them, since a stopped run cannot roll its history over. */
const MAX_UNBATCHED = 32;

/**
 * Ends `steps` one after the other, and tells `onEnd` of each, with the error of its hook. `onRecorded` hears of it
 * first, outside the flow's turns: also in a run that has been halted, and not again in a replay of the journal.
 */
export async function runHooks(
  jobs: Pick<JobQueue, 'run'>,
  hook: HookName,
  steps: readonly HeldStep[],
  onEnd: (held: HeldStep, error: string | null) => void,
  onRecorded?: (held: HeldStep) => void,
): Promise<void> {
  const hooksPerJob = Math.max(1, Math.ceil(steps.filter((held) => hasHook(held, hook)).length / MAX_UNBATCHED));
  /** The steps before this one lost a worker. Each goes alone, to find out whether it was the cause. */
  let suspectsEnd = 0;
  let failure: string | undefined;
  for (let next = 0; next < steps.length;) {
    const isAlone = next < suspectsEnd;
    const chunk = chunkAt(steps, next, hook, isAlone ? 1 : hooksPerJob);
    const taskQueue = failure === undefined ? chunk.taskQueue : undefined;
    const job = { type: hook, ...packSteps(chunk.steps, hook), failure };
    const onResult = (result: JobResult): void => {
      for (const held of chunk.steps.slice(0, result.errors.length)) onRecorded?.(held);
    };
    const { errors, lost } = await jobs.run(job, { taskQueue, bytes: chunk.bytes, isAlone, onResult });
    const isHookLeft = chunk.steps.slice(errors.length).some((held) => hasHook(held, hook));
    if (!isHookLeft) failure = undefined;
    else if (lost !== undefined && isAlone) failure = `It lost its worker again and again: ${lost}`;
    if (lost !== undefined) suspectsEnd = Math.max(suspectsEnd, next + chunk.steps.length);
    for (const [index, error] of errors.entries()) onEnd(chunk.steps[index]!, error);
    next += errors.length;
  }
}
