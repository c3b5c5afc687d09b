import type { FlowDefinition } from '../../src/core/definitions/definition.js';
import { warnOnce } from '../../src/platform/warn-once.js';
import { processWide } from '../../src/util/process-wide.js';

interface NamedWorker {
  taskQueue: string;
  entries: readonly string[];
}

/**
 * Set from the call of `startWorker()` until its worker has stopped, so that a flow call during its start waits for it.
 * It gives the worker only if that serves a named queue.
 */
export const startedWorker = processWide<{ current?: Promise<NamedWorker | undefined> | undefined }>(
  'startedWorker',
  () => ({}),
);

/** The queue of `startWorker({ taskQueue })`, if its worker has the flow. */
export async function namedQueueFor({ name, files }: FlowDefinition): Promise<string | undefined> {
  const worker = await startedWorker.current;
  if (!worker || files.some((file) => worker.entries.includes(file))) return worker?.taskQueue;
  warnOnce(
    `Flow "${name}" was imported after startWorker(), so the task queue "${worker.taskQueue}" lacks it, and its runs ` +
      `are this process's alone. Import ${files.at(-1)} first, or add it to the option "files".`,
  );
  return undefined;
}
