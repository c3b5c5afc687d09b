import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { type Client, isGrpcServiceError, type WorkflowStartOptions } from '@temporalio/client';
import { type SearchAttributePair, WorkflowExecutionAlreadyStartedError } from '@temporalio/common';
import { UsageError } from '../../../util/errors.js';
import type { Json } from '../../../util/json.js';
import { encodeParameters } from '../../../core/parameters/validate.js';
import { generatedRunName } from '../../../core/runs/generated-name.js';
import type { Launch } from '../../../core/runs/launch.js';
import { mergePriorities, type PriorityOptions, toTemporalPriority } from '../../../core/runs/priority.js';
import { fitKeywords } from '../../../core/runs/fit-keywords.js';
import { RUN_MEMO, runMemo, type RunRecord, START_MEMO } from '../../../core/runs/run-record.js';
import type { StateRecord } from '../../../core/states/record.js';
import { explainLongId } from '../../../util/fit-id.js';
import { searchAttributesOf } from '../../../core/runs/search-values.js';
import { asMarkdownText } from '../../../util/markdown.js';
import { digest } from '../../../util/digest.js';
import { encodeValue } from '../../../core/values/encode.js';
import type { Backend } from '../../../platform/backend.js';
import { describeExecution } from './executions.js';
import { describeRun } from './flow-run-handle.js';
import { mendText } from '../../../platform/connection/mend-text.js';
import { searchAttributesExist } from '../../../platform/connection/search-attribute-check.js';
import { recordForMemo } from './run-blobs.js';

const GRPC_INVALID_ARGUMENT = 3;

export interface FlowRunStart {
  flowName: string;
  taskQueue: string;
  parameters?: unknown;
  /** Default: a new UUID. */
  id?: string | undefined;
  launch?: Omit<Launch, 'version'>;
  /** The client of a worker on `taskQueue`, which then gets the run's first workflow task without polling for it. */
  eagerClient?: Client | undefined;
  /** Further entries for the run's memo. */
  memo?: Record<string, string> | undefined;
  /** More of Temporal's start options, such as `startDelay`. */
  temporal?: Partial<WorkflowStartOptions>;
}

export interface StartedRun {
  id: string;
  /** False when a run with this id existed already. */
  isNew: boolean;
  isOpen: boolean;
  taskQueue: string;
}

function firstRecordOf(id: string, { name, tags = [], deployment, parentId, scheduledTime = 0 }: Launch): RunRecord {
  const time = Date.now();
  const state: StateRecord =
    scheduledTime > time ? { type: 'SCHEDULED', time, scheduledTime } : { type: 'PENDING', time };
  return { version: 1, name: name ?? generatedRunName(id), tags, deployment, parentId, runCount: 0, states: [state] };
}

/** The server passes a parent's priority on only to a child workflow, which a subflow that Node starts is not. */
async function priorityOfParent(backend: Backend, { parentId }: Launch): Promise<PriorityOptions | undefined> {
  const { priority } = (parentId === undefined ? undefined : await describeExecution(backend, parentId)) ?? {};
  return priority && { priority: priority.priorityKey || undefined, fairnessKey: priority.fairnessKey || undefined };
}

/** Temporal's start options for a flow run. */
export async function startOptionsOf(
  backend: Backend,
  id: string,
  [parameters, launch]: [Json, Launch],
  givenMemo: Record<string, unknown>,
) {
  const first = firstRecordOf(id, launch);
  const whole = searchAttributesOf(first);
  const fitted = whole.map(({ key, value }) => ({ key, value: fitKeywords(value) }) as SearchAttributePair);
  // Until a worker takes the run up, lists read its name and tags from the search attributes, unless it has a record.
  const record =
    (givenMemo[RUN_MEMO] as RunRecord | undefined) ?? (isDeepStrictEqual(fitted, whole) ? undefined : first);
  return {
    workflowId: id,
    args: [parameters, launch] as unknown[],
    priority: toTemporalPriority(mergePriorities(await priorityOfParent(backend, launch), launch.priority)),
    staticSummary: asMarkdownText(first.name),
    typedSearchAttributes: (await searchAttributesExist(backend)) ? fitted : undefined,
    memo: { ...givenMemo, ...(record && runMemo(await recordForMemo(backend.blobs, id, record))) },
  };
}

/** Servers differ in how long a name they take, and one that refuses a start hardly says why. */
function explainRefusedStart(error: unknown, { flowName, taskQueue }: FlowRunStart): unknown {
  const { cause } = error as Error;
  if (!isGrpcServiceError(cause) || cause.code !== GRPC_INVALID_ARGUMENT) return error;
  const problem = explainLongId('The flow name', flowName) ?? explainLongId('The task queue', taskQueue);
  return problem ? new UsageError(problem, { cause }) : error;
}

/** Starts a run by the flow's name, with none of its code. A second start with the same id attaches to the first. */
export async function startFlowRun(backend: Backend, start: FlowRunStart): Promise<StartedRun> {
  const { flowName, taskQueue, eagerClient, id = randomUUID() } = start;
  // The connection would refuse these too, but the SDK hides its reason.
  const problem = explainLongId('The run id', id) ?? mendText({ workflowId: id, workflowType: flowName, taskQueue });
  if (problem) throw new UsageError(problem);
  const parameters = encodeParameters(flowName, start.parameters);
  const fingerprint = digest(JSON.stringify(encodeValue(start.parameters ?? {}, { sortKeys: true, lenient: true })));
  const memo = start.temporal?.memo ?? { ...start.memo, [START_MEMO]: fingerprint };
  const options = await startOptionsOf(backend, id, [parameters, { version: 1, ...start.launch }], memo);
  try {
    await (eagerClient ?? backend.temporal).workflow.start(flowName, {
      ...options,
      taskQueue,
      workflowIdReusePolicy: 'REJECT_DUPLICATE',
      requestEagerStart: eagerClient !== undefined,
      ...start.temporal,
      memo: options.memo,
    });
    return { id, isNew: true, isOpen: true, taskQueue };
  } catch (error) {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw explainRefusedStart(error, start);
  }
  const { description, isOpen } = await describeRun(backend, id);
  const isSameFlow = description.type === flowName;
  if (isSameFlow && (description.memo?.[START_MEMO] ?? fingerprint) === fingerprint) {
    return { id, isNew: false, isOpen, taskQueue: description.taskQueue };
  }
  throw new UsageError(
    `The id "${id}" belongs to a run ${isSameFlow ? 'with other parameters' : `of flow "${description.type}"`}. ` +
      'Choose another id, or repeat the first start exactly in order to attach to that run.',
  );
}
