import type { WorkflowExecutionInfo } from '@temporalio/client';
import { optionalTsToMs } from '@temporalio/common/lib/time';
import { historyPages } from '../../src/features/flow-runs/node/executions.js';
import { resolvePayload } from '../../src/platform/storage/read-payload.js';
import type { Evidence, Recording, Run } from './evidence.js';
import { readLedger, stampsIn } from './ledger.js';
import type { Rig } from './rig.js';
import { LIMITS, type Workload } from './workload.js';

/** Reads the evidence from the server and the ledger. An execution that has ended is read once. */
export class Collector {
  private readonly ended = new Map<string, { run: Run; recordings: Recording[] }>();

  constructor(
    private readonly rig: Rig,
    private readonly workload: Workload,
  ) {}

  async collect(): Promise<Evidence> {
    const { rig, workload } = this;
    const executions: WorkflowExecutionInfo[] = [];
    for await (const each of workload.client.temporal.workflow.list({ query: "TaskQueue = 'tenuto'" })) {
      executions.push(each);
    }
    const byId = new Map<string, Run>();
    const recordings: Recording[] = [];
    for (const execution of executions.sort((a, b) => +a.startTime - +b.startTime)) {
      const { run, recordings: own } = await this.read(execution);
      byId.set(run.id, { ...run, from: byId.get(run.id)?.from ?? run.from });
      recordings.push(...own);
    }
    const runs = [...byId.values()];
    const completed = (flow: string): string[] =>
      runs.filter(({ flowName, state }) => flowName === flow && state === 'COMPLETED').map(({ id }) => id);
    return {
      faults: rig.faults,
      expected: { ...workload.expected },
      runs,
      ...readLedger(rig.ledger),
      recordings,
      limits: LIMITS,
      usages: [...workload.usages],
      finalUsages: await workload.readUsages().catch(() => []),
      causes: [
        ...workload.emitted,
        ...completed('chain').map((id) => `prefect.flow-run.${id}`),
        ...completed('nested').map((id) => `emitted-by.${id}`),
      ],
      schedule: { ...workload.schedule },
      deaths: rig.workers.flatMap(({ deaths }) => deaths),
    };
  }

  private async read(execution: WorkflowExecutionInfo): Promise<{ run: Run; recordings: Recording[] }> {
    const { workflowId: id, runId, type: flowName, status, startTime, closeTime } = execution;
    const known = this.ended.get(runId);
    if (known) return known;
    const run: Run = { id, flowName, state: 'OPEN', from: +startTime, to: closeTime?.getTime() ?? Date.now() };
    if (status.name === 'RUNNING') return { run, recordings: [] };
    if (status.name !== 'CONTINUED_AS_NEW') {
      const state = await this.workload.client.flowRuns.get(id).fetchState();
      const result = state.isCompleted() ? await state.result() : undefined;
      Object.assign(run, { state: state.type, message: state.message, result });
    }
    const read = { run, recordings: await this.recordingsOf(id, runId) };
    this.ended.set(runId, read);
    return read;
  }

  private async recordingsOf(workflowId: string, runId: string): Promise<Recording[]> {
    const { backend } = this.workload;
    const recordings: Recording[] = [];
    for await (const events of historyPages(backend, { workflowId, runId })) {
      for (const event of events) {
        const payloads =
          event.activityTaskCompletedEventAttributes?.result ??
          event.markerRecordedEventAttributes?.details?.result ??
          event.activityTaskTimedOutEventAttributes?.failure?.timeoutFailureInfo?.lastHeartbeatDetails;
        for (const payload of payloads?.payloads ?? []) {
          const text = Buffer.from((await resolvePayload(backend.blobs, payload))?.data ?? []).toString();
          recordings.push(...stampsIn(text).map((stamp) => ({ ...stamp, at: optionalTsToMs(event.eventTime)! })));
        }
      }
    }
    return recordings;
  }
}
