import type { Payload } from '@temporalio/common';
import type { Worker } from '@temporalio/worker';
import { RUN_MEMO, type RunRecord } from '../src/core/runs/run-record.js';
import { recordForMemo } from '../src/features/flow-runs/node/run-blobs.js';
import { MAX_RECORD_BYTES } from '../src/features/flow-runs/record-excerpt.js';
import type { Backend } from '../src/platform/backend.js';
import { warnOnce } from '../src/platform/warn-once.js';
import { messageOf } from '../src/util/errors.js';
import { onEachRun } from './each-run.js';

/**
 * Keeps the memo in each step of a flow run within the server's limit. It is done here, where the blob store is in
 * reach and no command has to be added, so it also holds for runs that an earlier release started.
 */
export function fitRunMemos(worker: Worker, { blobs }: Backend): void {
  const { payloadConverter } = worker.options.loadedDataConverter;

  async function fit(flowRunId: string, memo: Record<string, Payload> | null | undefined): Promise<void> {
    const payload = memo?.[RUN_MEMO];
    if (!payload?.data || payload.data.length <= MAX_RECORD_BYTES) return;
    const record = await recordForMemo(blobs, flowRunId, payloadConverter.fromPayload<RunRecord>(payload));
    memo![RUN_MEMO] = payloadConverter.toPayload(record);
  }

  onEachRun(worker, (run, { workflowId }) => {
    const activate = run.activate.bind(run);
    run.activate = async (activation) => {
      const completion = await activate(activation);
      if (activation.isReplaying) return completion;
      try {
        for (const command of completion.successful?.commands ?? []) {
          const { modifyWorkflowProperties: upsert, continueAsNewWorkflowExecution: next } = command;
          if (upsert || next) await fit(workflowId, upsert?.upsertedMemo?.fields ?? next?.memo);
        }
        return completion;
      } catch (error) {
        // Temporal tries the step again, as it does when a large payload cannot be stored.
        warnOnce(messageOf(error));
        return { runId: activation.runId, failed: { failure: { message: messageOf(error) } } };
      }
    };
  });
}
