import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Payload } from '@temporalio/common';
import { type History, historyFromJSON, historyToJSON } from '@temporalio/common/proto-utils';
import type { Backend } from '../../src/platform/backend.js';
import { describeRun } from '../../src/features/flow-runs/node/flow-run-handle.js';
import { messageOf, UsageError } from '../../src/util/errors.js';
import { executionsOf, type HistoryEvent, historyPages } from '../../src/features/flow-runs/node/executions.js';
import { readPayload, resolvePayload } from '../../src/platform/storage/read-payload.js';
import type { Launch } from '../../src/core/runs/launch.js';
import type { BlobStore } from '../../src/platform/storage/blob-store.js';
import { writeAtomically } from '../../src/platform/write-atomically.js';

export interface SavedExecution {
  workflowId: string;
  history: History;
}

interface HistoryFile {
  version: 1;
  /** Each history is in Temporal's own JSON form. */
  executions: { workflowId: string; history: unknown }[];
}

/** Puts each large payload in the place of its reference, so that the history needs no blob store. */
async function inlinePayloads(blobs: BlobStore, node: unknown): Promise<void> {
  if (typeof node !== 'object' || node === null || node instanceof Uint8Array) return;
  if ('metadata' in node && 'data' in node) {
    const payload = await resolvePayload(blobs, node as Payload);
    if (payload && payload !== node) Object.assign(node, payload, { externalPayloads: [] });
  } else {
    for (const value of Object.values(node)) await inlinePayloads(blobs, value);
  }
}

async function subflowsIn(backend: Backend, events: HistoryEvent[]): Promise<string[]> {
  const started = new Set(
    events.map((event) => event.childWorkflowExecutionStartedEventAttributes?.workflowExecution?.workflowId),
  );
  const ids: string[] = [];
  for (const { startChildWorkflowExecutionInitiatedEventAttributes: child } of events) {
    const launch = child && (await readPayload<Launch | null>(backend, child.input?.payloads?.[1]));
    if (launch?.parentId !== undefined && started.has(child!.workflowId)) ids.push(child!.workflowId!);
  }
  return ids;
}

/** Writes every execution of a run, and of its subflows at any depth, to one file that stands by itself. */
export async function writeHistories(backend: Backend, flowRunId: string, file: string): Promise<void> {
  const executions: HistoryFile['executions'] = [];
  const ids = new Set([flowRunId]);
  for (const workflowId of ids) {
    const { description } = await describeRun(backend, workflowId);
    for (const runId of await executionsOf(backend, workflowId, description.runId, [])) {
      const events: HistoryEvent[] = [];
      for await (const page of historyPages(backend, { workflowId, runId })) events.push(...page);
      if (events.length === 0) continue;
      await inlinePayloads(backend.blobs, events);
      executions.push({ workflowId, history: JSON.parse(historyToJSON({ events })) });
      for (const id of await subflowsIn(backend, events)) ids.add(id);
    }
  }
  await writeAtomically(resolve(file), `${JSON.stringify({ version: 1, executions } satisfies HistoryFile)}\n`);
}

export async function readHistories(file: string): Promise<SavedExecution[]> {
  try {
    const { version, executions } = JSON.parse(await readFile(file, 'utf8')) as Partial<HistoryFile>;
    if (version !== 1 || !executions?.length) throw new Error('it holds no executions of version 1');
    return executions.map(({ workflowId, history }) => ({ workflowId, history: historyFromJSON(history) }));
  } catch (cause) {
    throw new UsageError(`Cannot read the histories in ${file} (${messageOf(cause)}). Write it with saveHistories().`, {
      cause,
    });
  }
}
