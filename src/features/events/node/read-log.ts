import { setTimeout as delay } from 'node:timers/promises';
import { type EventFilter, matchesFilter } from '../match.js';
import type { TenutoEvent } from '../types.js';
import type { BlobStore } from '../../../platform/storage/blob-store.js';
import { byReceipt, eventsOf, KEY_LIFETIME_MS, LOG_PREFIX, parseSegment, segmentTime } from './log-format.js';
import { flushWrites } from '../../../platform/storage/buffered-writer.js';

const POLL_MS = 200;
/** A segment is named before it is written, and by its writer's clock, so it may appear behind newer ones. */
const LOOK_BACK_MS = KEY_LIFETIME_MS + 15_000;
const IDS_KEPT = 100_000;

export const EVERY_EVENT: EventFilter = { events: [], match: {}, matchRelated: [] };

async function readSegment(blobs: BlobStore, key: string, filter: EventFilter): Promise<TenutoEvent[]> {
  const segment = parseSegment(await blobs.get(key));
  return segment ? eventsOf(segment, filter.events).filter((event) => matchesFilter(filter, event)) : [];
}

/** The keys of the segments written from `since` on, newest first. */
async function* segmentsSince(blobs: BlobStore, since: () => number): AsyncIterable<string> {
  for await (const { key } of blobs.list(LOG_PREFIX)) {
    const time = segmentTime(key);
    if (time < since()) return;
    if (!Number.isNaN(time)) yield key;
  }
}

/** The newest `limit` events, newest first. It reads no further back than it must. */
export async function readLog(
  blobs: BlobStore,
  { filter, since, limit }: { filter: EventFilter; since: number; limit: number },
): Promise<TenutoEvent[]> {
  await flushWrites();
  const found = new Map<string, TenutoEvent>();
  const newest = () => [...found.values()].sort((a, b) => byReceipt(b, a)).slice(0, limit);
  let floor = since;
  for await (const key of segmentsSince(blobs, () => floor)) {
    const events = (await readSegment(blobs, key, filter)).filter((event) => Date.parse(event.received) >= floor);
    for (const event of events.reverse()) {
      // Of two copies of an event the earlier counts. Deleting first gives it its own place in the order.
      found.delete(event.id);
      found.set(event.id, event);
    }
    if (events.length > 0 && found.size >= limit) floor = Date.parse(newest().at(-1)!.received);
  }
  return newest();
}

/** The events from `since` on, oldest first, until `signal` aborts. */
export async function* followLog(
  blobs: BlobStore,
  { filter, since, signal }: { filter: EventFilter; since: number; signal?: AbortSignal },
): AsyncGenerator<TenutoEvent, void> {
  const ids = new Set<string>();
  let known = new Set<string>();
  let floor = since;
  while (!signal?.aborted) {
    const lookedAt = Date.now();
    const keys: string[] = [];
    for await (const key of segmentsSince(blobs, () => floor)) keys.push(key);
    for (const key of keys.filter((each) => !known.has(each)).reverse()) {
      for (const event of await readSegment(blobs, key, filter)) {
        if (Date.parse(event.received) < since || ids.has(event.id)) continue;
        if (ids.size >= IDS_KEPT) ids.clear();
        ids.add(event.id);
        yield event;
      }
    }
    known = new Set(keys);
    floor = Math.max(since, lookedAt - LOOK_BACK_MS);
    await delay(POLL_MS, undefined, { signal }).catch(() => {});
  }
}
