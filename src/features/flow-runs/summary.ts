import type { WorkflowExecutionInfo } from '@temporalio/client';
import { generatedRunName } from '../../core/runs/generated-name.js';
import { RUN_MEMO, type RunRecord, START_MEMO } from '../../core/runs/run-record.js';
import type { SEARCH_ATTRIBUTES } from '../../core/runs/search-attributes.js';
import type { StateRecord } from '../../core/states/record.js';
import { RERUN_MEMO } from '../reruns/run-protocol.js';
import { isFinal, summarizeState, timingOf } from './times.js';
import type { FlowRunSummary } from './types.js';

/** What a list's entry and a description have in common. */
type ExecutionInfo = Omit<WorkflowExecutionInfo, 'raw'>;

export const runRecordOf = (info: ExecutionInfo): RunRecord | undefined =>
  info.memo?.[RUN_MEMO] as RunRecord | undefined;

const attribute = (info: ExecutionInfo, name: keyof typeof SEARCH_ATTRIBUTES): string[] =>
  (info.searchAttributes[name] ?? []) as string[];

/** A run that another Temporal client started looks like any workflow until a worker takes it up. */
export const isFlowRun = (info: ExecutionInfo): boolean =>
  runRecordOf(info) !== undefined || info.memo?.[START_MEMO] !== undefined || attribute(info, 'TenutoState').length > 0;

const CLOSED_BY_TEMPORAL: Record<string, Omit<StateRecord, 'time'>> = {
  COMPLETED: { type: 'COMPLETED' },
  FAILED: { type: 'FAILED' },
  CANCELLED: { type: 'CANCELLED' },
  TERMINATED: { type: 'CRASHED', message: "The run's workflow was terminated." },
  TIMED_OUT: { type: 'CRASHED', message: "The run's workflow was ended by a Temporal timeout." },
};

/** The states that the run recorded, and those that it could not: before a worker took it, and after a termination. */
export function statesOf(info: ExecutionInfo): StateRecord[] {
  const states = runRecordOf(info)?.states ?? [firstState(info)];
  const closing = CLOSED_BY_TEMPORAL[info.status.name];
  const hasOwnEnd = isFinal(states.at(-1)!) && closing?.type !== 'CRASHED';
  return closing && !hasOwnEnd ? [...states, { ...closing, time: info.closeTime!.getTime() }] : states;
}

function firstState(info: ExecutionInfo): StateRecord {
  const time = info.startTime.getTime();
  const due = info.executionTime?.getTime() ?? time;
  // A delayed start is the only sign of a scheduled run on a namespace without search attributes.
  if (due - time > 1000) return { type: 'SCHEDULED', time, scheduledTime: due };
  return { type: attribute(info, 'TenutoState')[0] === 'SCHEDULED' ? 'SCHEDULED' : 'PENDING', time };
}

export function summarizeRun(info: ExecutionInfo): FlowRunSummary {
  const record = runRecordOf(info);
  const states = statesOf(info);
  const state = states.at(-1)!;
  return {
    id: info.workflowId,
    name: record?.name ?? attribute(info, 'TenutoRunName')[0] ?? generatedRunName(info.workflowId),
    flowName: info.type,
    state: summarizeState(state),
    tags: record?.tags ?? attribute(info, 'TenutoTags'),
    deployment: record?.deployment?.name ?? attribute(info, 'TenutoDeployment')[0],
    parentId: record?.parentId ?? info.parentExecution?.workflowId ?? undefined,
    rerunOf: info.memo?.[RERUN_MEMO] as string | undefined,
    runCount: record?.runCount ?? 0,
    ...timingOf(states.find(({ type }) => type === 'RUNNING')?.time, isFinal(state) ? state.time : undefined),
  };
}
