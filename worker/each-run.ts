import type { Worker } from '@temporalio/worker';
import type { WorkflowInfo } from '@temporalio/workflow';

type Creator = NonNullable<Worker['workflowCreator']>;

/** The SDK's copy of a workflow run in the sandbox, as the main thread sees it. */
export type SandboxedRun = Awaited<ReturnType<Creator['createWorkflow']>>;

/** Calls `visit` with each run that the worker builds, before its first step. Call it before the worker runs. */
export function onEachRun(worker: Worker, visit: (run: SandboxedRun, info: WorkflowInfo) => void): void {
  const creator = Reflect.get(worker, 'workflowCreator') as Creator | undefined;
  if (!creator) return;
  const createWorkflow = creator.createWorkflow.bind(creator);
  creator.createWorkflow = async (options) => {
    const run = await createWorkflow(options);
    visit(run, options.info);
    return run;
  };
}
