import type { FailureConverter } from '@temporalio/common';
import type { Worker } from '@temporalio/worker';
import { mendText } from '../src/platform/connection/mend-text.js';
import { onEachRun } from './each-run.js';
import { REFUSED_STEP } from './stuck-runs.js';

/** Applies `mendText` to all that a worker answers with. It comes after the user's converters, and before codecs. */
export function mendCompletions(worker: Worker): void {
  // The only text of an activity's completion is its failure. So it is for a step that fails outside the sandbox.
  const converters = worker.options.loadedDataConverter;
  const given = converters.failureConverter;
  converters.failureConverter = {
    failureToError: (...args) => given.failureToError(...args),
    errorToFailure(...args) {
      const failure = given.errorToFailure(...args);
      mendText(failure);
      return failure;
    },
  } satisfies FailureConverter;

  onEachRun(worker, (run) => {
    const activate = run.activate.bind(run);
    run.activate = async (activation) => {
      const completion = await activate(activation);
      const problem = mendText(completion);
      // What a history holds has been accepted.
      if (!problem || activation.isReplaying) return completion;
      return { runId: activation.runId, failed: { failure: { message: REFUSED_STEP + problem } } };
    };
  });
}
