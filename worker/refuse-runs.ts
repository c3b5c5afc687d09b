/*
 * A run cannot change its task queue, and a worker cannot choose what it polls. So a worker that may work on only some
 * runs of a queue gives the others' work back undone.
 */
import { once } from 'node:events';
import type { ActivityInterceptorsFactory, Worker } from '@temporalio/worker';
import { withHeartbeats } from '../activities/liveness/with-heartbeats.js';
import type { TaskRequest, TaskResponse } from '../src/core/runs/protocol.js';
import { onEachRun } from './each-run.js';

export type RunFilter = (id: string, parentId?: string) => Promise<boolean>;

const REFUSAL = 'This process of the script did not start the run, and leaves it to one that asks for it by its id.';

/** Fails the workflow tasks of other runs, which Temporal then offers again. Their flows get no turn. */
export function refuseSteps(worker: Worker, admits: RunFilter): void {
  onEachRun(worker, (run, { workflowId, parent }) => {
    const activate = run.activate.bind(run);
    let isAdmitted = false;
    run.activate = async (activation) => {
      isAdmitted ||= await admits(workflowId, parent?.workflowId);
      return isAdmitted ? activate(activation) : { runId: activation.runId, failed: { failure: { message: REFUSAL } } };
    };
  });
}

/** Runs no activity of other runs. `stopping` is aborted when the worker shuts down. */
export function refuseActivities(admits: RunFilter, stopping: AbortSignal): ActivityInterceptorsFactory {
  return ({ info }) => ({
    inbound: {
      async execute(input, next) {
        const id = info.workflowExecution?.workflowId;
        if (id === undefined || info.isLocal || (await admits(id))) return next(input);
        // The flow sends again whatever has no report, and counts no lost worker.
        const isTask = Array.isArray((input.args[0] as Partial<TaskRequest> | undefined)?.runs);
        if (isTask) return { reports: info.heartbeatDetails ?? [] } satisfies TaskResponse;
        // A hook has few attempts, and failing at once would spend them all.
        if (!stopping.aborted) await withHeartbeats(once(stopping, 'abort'));
        throw new Error(REFUSAL);
      },
    },
  });
}
