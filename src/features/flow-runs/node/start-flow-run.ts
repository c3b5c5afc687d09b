import { randomUUID } from 'node:crypto';
import type { Client, WorkflowStartOptions } from '@temporalio/client';
import { WorkflowExecutionAlreadyStartedError } from '@temporalio/common';
import { UsageError } from '../../../util/errors.js';
import type { Json } from '../../../util/json.js';
import { encodeParameters } from '../../../core/parameters/validate.js';
import { generatedRunName } from '../../../core/runs/generated-name.js';
import type { Launch } from '../../../core/runs/launch.js';
import { START_MEMO } from '../../../core/runs/run-record.js';
import { searchAttributesOf } from '../../../core/runs/search-values.js';
import { asMarkdownText } from '../../../util/markdown.js';
import { digest } from '../../../util/digest.js';
import { encodeValue } from '../../../core/values/encode.js';
import type { Backend } from '../../../platform/backend.js';
import { describeRun } from './flow-run-handle.js';
import { mendText } from '../../../platform/connection/mend-text.js';

const MAX_ID_BYTES = 255;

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
  /** More of Temporal's start options, such as `priority`. */
  temporal?: Partial<WorkflowStartOptions>;
}

export interface StartedRun {
  id: string;
  /** False when a run with this id existed already. */
  isNew: boolean;
  isOpen: boolean;
  taskQueue: string;
}

/** Temporal's start options for a flow run. */
export function startOptionsOf(backend: Backend, id: string, parameters: Json, launch: Launch) {
  const name = launch.name ?? generatedRunName(id);
  const isScheduled = (launch.scheduledTime ?? 0) > Date.now();
  const state = { type: isScheduled ? 'SCHEDULED' : 'PENDING', time: 0 } as const;
  const shown = { name, tags: launch.tags ?? [], deployment: launch.deployment, states: [state] };
  return {
    workflowId: id,
    args: [parameters, launch] as unknown[],
    staticSummary: asMarkdownText(name),
    typedSearchAttributes: backend.hasSearchAttributes ? searchAttributesOf(shown) : undefined,
  };
}

/** Starts a run by the flow's name, with none of its code. A second start with the same id attaches to the first. */
export async function startFlowRun(backend: Backend, start: FlowRunStart): Promise<StartedRun> {
  const { flowName, taskQueue, eagerClient, id = randomUUID() } = start;
  if (Buffer.byteLength(id) > MAX_ID_BYTES) throw new UsageError(`A run id may be up to ${MAX_ID_BYTES} bytes long.`);
  // The connection would refuse these too, but the SDK hides its reason.
  const problem = mendText({ workflowId: id, workflowType: flowName, taskQueue });
  if (problem) throw new UsageError(problem);
  const parameters = encodeParameters(flowName, start.parameters);
  const fingerprint = digest(JSON.stringify(encodeValue(start.parameters ?? {}, { sortKeys: true, lenient: true })));
  try {
    await (eagerClient ?? backend.temporal).workflow.start(flowName, {
      ...startOptionsOf(backend, id, parameters, { version: 1, ...start.launch }),
      taskQueue,
      workflowIdReusePolicy: 'REJECT_DUPLICATE',
      memo: { ...start.memo, [START_MEMO]: fingerprint },
      requestEagerStart: eagerClient !== undefined,
      ...start.temporal,
    });
    return { id, isNew: true, isOpen: true, taskQueue };
  } catch (error) {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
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
