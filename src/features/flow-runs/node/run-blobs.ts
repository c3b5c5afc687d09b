/* What a run keeps in the blob store besides its log. A prune removes it once Temporal no longer has the run. */
import { createHash } from 'node:crypto';
import type { RunReport } from '../../../core/runs/protocol.js';
import { RUN_MEMO, runMemo, type RunRecord } from '../../../core/runs/run-record.js';
import { logKeyOf } from '../../../platform/logging/log-store.js';
import type { BlobStore } from '../../../platform/storage/blob-store.js';
import { runFolderOf } from '../../../platform/run-folder.js';
import { warnOnce } from '../../../platform/warn-once.js';
import { messageOf } from '../../../util/errors.js';
import { excerptOf, MAX_RECORD_BYTES } from '../record-excerpt.js';

/** The record itself if a memo has room for it. Otherwise it is stored, and this gives its excerpt. */
export async function recordForMemo(blobs: BlobStore, flowRunId: string, record: RunRecord): Promise<RunRecord> {
  const json = JSON.stringify(record);
  if (Buffer.byteLength(json) <= MAX_RECORD_BYTES) return record;
  const key = `${runFolderOf(flowRunId)}record-${createHash('sha256').update(json).digest('hex').slice(0, 32)}`;
  await blobs.put(key, json, { durable: true });
  return excerptOf(record, key);
}

/** The record that a memo's entry stands for. An excerpt has to do if the store does not give the rest. */
export async function wholeRecord(blobs: BlobStore, record: RunRecord | undefined): Promise<RunRecord | undefined> {
  if (!record?.whole) return record;
  let reason = 'It is not there. Give every process the same TENUTO_STORAGE.';
  try {
    const blob = await blobs.get(record.whole);
    if (blob) return JSON.parse(blob.toString()) as RunRecord;
  } catch (error) {
    reason = messageOf(error);
  }
  warnOnce(`A large run is shown only in part, as its record cannot be read from ${blobs.location}. ${reason}`);
  return record;
}

/** A description or a list's entry, with the whole record in its memo. */
export async function withWholeRecord<T extends { memo?: Record<string, unknown> }>(
  blobs: BlobStore,
  info: T,
): Promise<T> {
  const record = info.memo?.[RUN_MEMO] as RunRecord | undefined;
  if (!record?.whole) return info;
  return { ...info, memo: { ...info.memo, ...runMemo((await wholeRecord(blobs, record))!) } };
}

const outcomeKey = (callerId: string, id: string): string => `${runFolderOf(callerId)}outcome-${logKeyOf(id)}`;

/** Keeps how a run ended for the run that started it, which may ask only after the namespace's retention. */
export function storeOutcome(blobs: BlobStore, callerId: string, id: string, report: RunReport): Promise<void> {
  return blobs.put(outcomeKey(callerId, id), JSON.stringify({ version: 1, report }), { durable: true });
}

export async function readOutcome(blobs: BlobStore, callerId: string, id: string): Promise<RunReport | undefined> {
  const blob = await blobs.get(outcomeKey(callerId, id));
  return blob && (JSON.parse(blob.toString()) as { report: RunReport }).report;
}
