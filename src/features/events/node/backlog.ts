/* What waits for an automation, read from the server alone, since it matters most when no worker runs. */
import type { WorkflowExecutionDescription } from '@temporalio/client';
import pLimit from 'p-limit';
import { SUMMARY_MEMO, type StoredSummary } from '../../../core/entities/summary.js';
import type { Backend } from '../../../platform/backend.js';
import { backendService } from '../../../platform/backend-service.js';
import { entityId } from '../../../platform/entities/entity-id.js';
import { retryWhileBusy } from '../../../platform/entities/entity-traffic.js';
import { describeEntity, isRunning } from '../../../platform/entities/entity-workflow.js';
import { PAYLOAD_THRESHOLD_BYTES } from '../../../platform/storage/data-converter.js';
import { type Backlog, BACKLOG_LIMITS } from '../backlog-limits.js';
import { automationId, SUBSCRIBER, type SubscriberSummary } from '../routes.js';
import { readRoutes } from './read-routes.js';

const EVENTS_IN_A_PAGE = 50;
const READS_AT_ONCE = 16;

const EMPTY: Backlog = { signals: 0, bytes: 0 };

/** By workflow id, how far the last scan got, so that the next reads only what is new. */
const scansOf = backendService(() => new Map<string, Backlog & { runId: string; lastEventId: number }>());

async function describe(backend: Backend, automation: string): Promise<WorkflowExecutionDescription | undefined> {
  const latest = await describeEntity(backend, await entityId(backend, SUBSCRIBER, automation));
  return isRunning(latest) ? latest : undefined;
}

function pendingRunBytes({ memo }: WorkflowExecutionDescription): number {
  const summary = (memo?.[SUMMARY_MEMO] as StoredSummary | undefined)?.value as SubscriberSummary | undefined;
  return summary?.pendingRunBytes ?? 0;
}

async function* newestFirst({ temporal, target }: Backend, execution: { workflowId: string; runId: string }) {
  let nextPageToken: Uint8Array | undefined;
  do {
    const request = { namespace: target.namespace, execution, maximumPageSize: EVENTS_IN_A_PAGE, nextPageToken };
    const page = await retryWhileBusy(() => temporal.workflowService.getWorkflowExecutionHistoryReverse(request));
    yield* page.history?.events ?? [];
    nextPageToken = page.nextPageToken;
  } while (nextPageToken?.length);
}

/** The signals since the last completed workflow task. A payload in the blob store counts with its real size. */
async function scanSignals(
  backend: Backend,
  { workflowId, runId, raw }: WorkflowExecutionDescription,
): Promise<Backlog> {
  const scans = scansOf(backend);
  const known = scans.get(workflowId);
  scans.delete(workflowId);
  if (!raw.pendingWorkflowTask) return EMPTY;
  const scan = { ...EMPTY, runId, lastEventId: 0 };
  for await (const event of newestFirst(backend, { workflowId, runId })) {
    const eventId = Number(event.eventId);
    scan.lastEventId ||= eventId;
    if (known?.runId === runId && eventId <= known.lastEventId) {
      scan.signals += known.signals;
      scan.bytes += known.bytes;
      break;
    }
    if (event.workflowTaskCompletedEventAttributes) break;
    const signal = event.workflowExecutionSignaledEventAttributes;
    if (signal) scan.signals++;
    for (const { data, externalPayloads } of signal?.input?.payloads ?? []) {
      scan.bytes += Number(externalPayloads?.[0]?.sizeBytes ?? data?.length ?? 0);
    }
  }
  scans.set(workflowId, scan);
  return scan;
}

/**
 * For an emitter that is about to send `adding` bytes. It takes the whole history for the backlog, since an automation
 * that is served keeps that short, and reads it only when payloads in the blob store may make the difference.
 */
export async function estimateBacklog(backend: Backend, automation: string, adding: number): Promise<Backlog> {
  const description = await describe(backend, automation);
  if (!description) return EMPTY;
  const { historyLength, historySize = 0, raw } = description;
  // Older servers leave this out, and it includes payloads that have been handled.
  const inStore = Number(raw.workflowExecutionInfo?.externalPayloadSizeBytes ?? 0);
  const mayBeFull = inStore > 0 && historySize + inStore >= BACKLOG_LIMITS.usual.bytes;
  const scanned = mayBeFull || adding >= PAYLOAD_THRESHOLD_BYTES ? await scanSignals(backend, description) : EMPTY;
  return { signals: historyLength, bytes: Math.max(historySize, scanned.bytes) + pendingRunBytes(description) };
}

/** One request for an automation that is up to date. For one that is not, also a read of what is new in its history. */
export async function readBacklog(backend: Backend, automation: string): Promise<Backlog> {
  const description = await describe(backend, automation);
  if (!description) return EMPTY;
  const { signals, bytes } = await scanSignals(backend, description);
  return { signals, bytes: bytes + pendingRunBytes(description) };
}

/** The backlog of every automation, by its id. It needs no worker, and none of the server's quota of list queries. */
export async function readBacklogs(backend: Backend): Promise<Map<string, Backlog>> {
  const ids = (await readRoutes(backend)).map(automationId);
  return new Map(await pLimit(READS_AT_ONCE).map(ids, async (id) => [id, await readBacklog(backend, id)] as const));
}
