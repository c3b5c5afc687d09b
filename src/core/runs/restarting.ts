import { UsageError } from '../../util/errors.js';
import { side } from '../side.js';

declare module '../side.js' {
  interface Side {
    /** Ends the calling flow's pass. Only a flow has one. */
    readonly restart?: (parameters: object | undefined) => Promise<never>;
  }
}

/** Begins the part of an id that follows the run's own. The first pass has none. */
export const passMark = (pass = 1): string => (pass > 1 ? `p${pass}-` : '');

/** The mark with which `text` starts: what follows a flow run's id and its dot in the id of a run inside it. */
export const passMarkIn = (text: string): string => /^p\d+-/.exec(text)?.[0] ?? '';

/**
 * Ends this pass of the flow, and begins the flow again under the same id, with an empty journal and the newest code.
 * It first waits for all that the flow has submitted. The call never returns, so no `catch` or `finally` runs.
 *
 * @param parameters Those of the next pass, which the flow's schema checks then. Default: those that this pass was given.
 *
 * @example
 * ```ts
 * import { flow, restartFlowRun, sleep, task } from 'tenuto';
 *
 * const readSince = task('read-since', (cursor: number) => cursor + 1);
 * export const poll = flow('poll', async ({ cursor }: { cursor: number }) => {
 *   for (let round = 0; round < 1000; round++) {
 *     cursor = await readSince(cursor);
 *     await sleep({ seconds: 10 });
 *   }
 *   return restartFlowRun({ cursor });
 * });
 * ```
 */
export async function restartFlowRun(parameters?: object): Promise<never> {
  const { taskRun } = side().context();
  if (taskRun) {
    throw new UsageError(
      `restartFlowRun() was called inside task "${taskRun.taskName}". A task cannot restart its flow: ` +
        'return what the next pass needs, and call it in the flow.',
    );
  }
  const { restart } = side();
  if (!restart) throw new UsageError("restartFlowRun() was called outside a flow. Call it in a flow's own function.");
  if (parameters !== undefined && Object.prototype.toString.call(parameters) !== '[object Object]') {
    throw new UsageError('restartFlowRun() takes the parameters of the flow as one object, such as { cursor }.');
  }
  return restart(parameters);
}
