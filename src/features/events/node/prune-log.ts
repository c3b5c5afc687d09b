import type { BlobStore } from '../../../platform/storage/blob-store.js';
import { DAY_MS, dayPrefix, LOG_PREFIX, markerKey, parseSegment, segmentTime } from './log-format.js';
import { type EventLog, retentionStart } from './retention.js';

const DAYS_LOOKED_AT = 30;

/** Deletes the segments written before `before`, and says how many events they held. */
export async function pruneLog(blobs: BlobStore, before: number, prefix = LOG_PREFIX): Promise<number> {
  let deleted = 0;
  for await (const { key } of blobs.list(prefix)) {
    if (!(segmentTime(key) < before)) continue;
    const { markedIds = [], events = [], runs = [] } = parseSegment(await blobs.get(key)) ?? {};
    for (const id of markedIds) await blobs.delete(markerKey(id));
    await blobs.delete(key);
    deleted += runs.reduce((sum, { changes }) => sum + changes.length, events.length);
  }
  return deleted;
}

/** Deletes all that is past the log's retention. */
export async function pruneExpired(log: EventLog): Promise<number> {
  const before = await retentionStart(log);
  return before === undefined ? 0 : pruneLog(log.blobs, before);
}

/** Looks only at the days that have lately passed out of retention, and so never lists the live part of the log. */
export async function pruneRecentDays(log: EventLog): Promise<void> {
  const before = await retentionStart(log);
  if (before === undefined) return;
  for (let day = 1; day <= DAYS_LOOKED_AT; day++) await pruneLog(log.blobs, before, dayPrefix(before - day * DAY_MS));
}
