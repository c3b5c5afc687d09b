import proto from '@temporalio/proto';
import type { Backend } from '../../platform/backend.js';
import { historyPages, unlessGone } from '../../features/flow-runs/node/executions.js';
import { logKeyOf } from '../../platform/logging/log-store.js';
import { inParallel } from '../../util/in-parallel.js';
import type { PruneCandidates } from './candidates.js';

const { history, workflowservice } = proto.temporal.api;
export const PARAMETERS = 'parameters/';
const EXECUTIONS_AT_ONCE = 8;

/** Spares all that the namespace's workflows and schedules lead to. Any failure to read ends the prune. */
export async function spareNeeded(backend: Backend, candidates: PruneCandidates): Promise<void> {
  await spareForSchedules(backend, candidates);
  await inParallel(executions(backend, candidates), EXECUTIONS_AT_ONCE, (info) =>
    spareForExecution(backend, info, candidates),
  );
  while (!candidates.isEmpty && candidates.unread.length > 0) {
    const blob = candidates.unread.pop()!;
    candidates.spareMentionedIn((await backend.blobs.get(blob.key)) ?? Buffer.of());
  }
}

type ExecutionInfo = proto.temporal.api.workflow.v1.IWorkflowExecutionInfo;

/** Raw, since the SDK's own list would load each large memo. */
async function* executions({ temporal, target }: Backend, candidates: PruneCandidates): AsyncGenerator<ExecutionInfo> {
  let nextPageToken: Uint8Array | undefined;
  do {
    const page = await temporal.workflowService.listWorkflowExecutions({ namespace: target.namespace, nextPageToken });
    for (const info of page.executions) if (!candidates.isEmpty) yield info;
    ({ nextPageToken } = page);
  } while (nextPageToken?.length && !candidates.isEmpty);
}

async function spareForExecution(backend: Backend, info: ExecutionInfo, candidates: PruneCandidates): Promise<void> {
  const execution = { workflowId: info.execution!.workflowId!, runId: info.execution!.runId! };
  candidates.spare(logKeyOf(execution.workflowId));
  if (!info.closeTime) {
    // Under a payload codec, nothing shows which stored parameters a run uses.
    const encodings = Object.values(info.memo?.fields ?? {}).map(({ metadata }) =>
      Buffer.from(metadata?.encoding ?? []).toString(),
    );
    if (encodings.some((encoding) => !encoding.startsWith('json/'))) candidates.spareFolder(PARAMETERS);
    // Heartbeat details are in no history. They come first, as they move into it when their activity ends.
    const request = { namespace: backend.target.namespace, execution };
    const description = await backend.temporal.workflowService.describeWorkflowExecution(request).catch(unlessGone);
    candidates.spareMentionedIn(
      workflowservice.v1.DescribeWorkflowExecutionResponse.encode(description ?? {}).finish(),
    );
  }
  for await (const events of historyPages(backend, execution)) {
    candidates.spareMentionedIn(history.v1.History.encode({ events }).finish());
  }
}

async function spareForSchedules(
  { temporal, target: { namespace } }: Backend,
  candidates: PruneCandidates,
): Promise<void> {
  for await (const { scheduleId } of temporal.schedule.list()) {
    const schedule = await temporal.workflowService.describeSchedule({ namespace, scheduleId }).catch(unlessGone);
    candidates.spareMentionedIn(workflowservice.v1.DescribeScheduleResponse.encode(schedule ?? {}).finish());
  }
}
