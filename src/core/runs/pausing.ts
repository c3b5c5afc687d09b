import { UsageError } from '../../util/errors.js';
import type { OutputOf, Schema } from '../parameters/schema.js';
import { side } from '../side.js';
import { anything, defineCheck, flag, nonEmptyText, positiveSecondsOrNull } from '../../util/validation/checks.js';
import { checkOptions } from '../../util/validation/options.js';

interface PauseOptions {
  /** After this long the run fails. Default: an hour. `null`: never. */
  timeoutSeconds?: number | null;
  /** Names the pause, so that a resume can say which one it means. A key pauses a run only once. */
  key?: string;
}

interface ReschedulingOptions extends PauseOptions {
  /** `true` suspends the run, as `suspendFlowRun` does. Default: false. */
  reschedule?: boolean;
}

export const PAUSE_CHECKS = {
  timeoutSeconds: positiveSecondsOrNull,
  key: nonEmptyText,
};

interface PauseFunction<Options = PauseOptions> {
  /** In a flow: waits for a resume whose input fits the schema, and gives that input. */
  <S extends Schema>(options: Options & { waitForInput: S }): Promise<OutputOf<S>>;
  /** In a flow: waits for a resume. With a `flowRunId`: asks that run to wait before its next task. */
  (
    options?: Options & {
      /** The run to pause or suspend. Default: the calling flow's. */
      flowRunId?: string;
    },
  ): Promise<void>;
}

function pauseFunction(name: string, alwaysSuspends: boolean): PauseFunction<ReschedulingOptions> {
  const checks = { ...PAUSE_CHECKS, ...(!alwaysSuspends && { reschedule: flag }) };
  return (async (options: ReschedulingOptions & { waitForInput?: Schema; flowRunId?: string } = {}) => {
    const isSchema = (value: unknown): boolean => '~standard' in Object(value);
    checkOptions(
      options,
      { ...checks, flowRunId: nonEmptyText, waitForInput: defineCheck('a zod schema', isSchema) },
      `${name}()`,
    );
    const { waitForInput, flowRunId, reschedule: suspend = alwaysSuspends, ...request } = options;
    const { taskRun, flowRun } = side().context();
    if (flowRunId !== undefined && (flowRunId !== flowRun?.id || !side().isSandbox)) {
      if (waitForInput)
        throw new UsageError(`${name}() takes "waitForInput" only inside the flow that is to get the input.`);
      return (await side().control()).pause(flowRunId, { ...request, suspend });
    }
    if (taskRun) {
      throw new UsageError(
        `${name}() was called inside task "${taskRun.taskName}". A task cannot pause: call it in the flow.`,
      );
    }
    if (side().pause) return side().pause!({ ...request, suspend }, waitForInput);
    throw new UsageError(`${name}() was called outside a flow. Say which run it is for: ${name}({ flowRunId }).`);
  }) as PauseFunction<ReschedulingOptions>;
}

/**
 * Blocks the flow until it is resumed. Tasks that have started go on.
 *
 * @example
 * ```ts
 * import { z } from 'zod';
 * import { flow, pauseFlowRun } from 'tenuto';
 *
 * export const refund = flow('refund', async () => {
 *   const { amount } = await pauseFlowRun({ waitForInput: z.object({ amount: z.number() }) });
 *   return amount;
 * });
 * ```
 */
export const pauseFlowRun: PauseFunction<ReschedulingOptions> = pauseFunction('pauseFlowRun', false);

/**
 * Lets started tasks finish, gives up the run's slots, and waits to be resumed. No finished work is repeated.
 *
 * @example
 * ```ts
 * import { flow, suspendFlowRun } from 'tenuto';
 *
 * export const main = flow('main', async () => {
 *   await suspendFlowRun({ timeoutSeconds: null });
 * });
 * ```
 */
export const suspendFlowRun: PauseFunction = pauseFunction('suspendFlowRun', true);

/**
 * Lets a paused or suspended run go on. Throws if the run is not paused, or if the input does not fit. If no worker
 * answers, it only warns: the resume is kept, and its input is checked when a worker is back.
 *
 * @example
 * ```ts
 * import { resumeFlowRun } from 'tenuto';
 *
 * await resumeFlowRun('refund-7', { input: { amount: 5 } });
 * ```
 */
export async function resumeFlowRun(
  id: string,
  options: {
    /** What the run's `waitForInput` schema checks, and its pause then returns. */
    input?: unknown;
    /** Throws unless the run is paused at this key. Default: whichever pause it is in. */
    key?: string;
  } = {},
): Promise<void> {
  checkOptions(options, { input: anything, key: nonEmptyText }, 'resumeFlowRun()');
  checkOptions({ id: id ?? '' }, { id: nonEmptyText }, 'resumeFlowRun()');
  await (await side().control()).resume(id, options);
}

/**
 * Asks a run to stop. It is Cancelling until its tasks have ended, and then Cancelled.
 *
 * @example
 * ```ts
 * import { cancelFlowRun } from 'tenuto';
 *
 * await cancelFlowRun('june-report');
 * ```
 */
export async function cancelFlowRun(id: string): Promise<void> {
  checkOptions({ id: id ?? '' }, { id: nonEmptyText }, 'cancelFlowRun()');
  await (await side().control()).cancel(id);
}
