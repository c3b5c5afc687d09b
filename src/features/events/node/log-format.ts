import { createHash, randomBytes } from 'node:crypto';
import type { TenutoEvent } from '../types.js';
import { type PackedChanges, unpackChanges } from './packed-changes.js';

// The log is a set of segments in the blob store, each written once by one process.
// A key counts time backwards, so that a listing in key order starts with the newest.

export const LOG_PREFIX = 'events/log/';
export const DAY_MS = 86_400_000;
/** A segment's write that is retried gets a new key after this long, so that a reader who follows the log sees it. */
export const KEY_LIFETIME_MS = 15_000;
const MINUTE_MS = 60_000;
const END_OF_TIME = 100_000 * DAY_MS - 1;

export interface Segment {
  version: 1;
  events: TenutoEvent[];
  runs: PackedChanges[];
  /** The ids that users chose. Each has a marker, which is deleted with the segment. */
  markedIds: string[];
}

const padded = (value: number, width: number): string => String(Math.floor(value)).padStart(width, '0');

export const dayPrefix = (time: number): string => `${LOG_PREFIX}${padded((END_OF_TIME - time) / DAY_MS, 5)}/`;

export function segmentKey(time: number): string {
  const left = END_OF_TIME - time;
  const name = `${padded(left % MINUTE_MS, 5)}-${randomBytes(6).toString('hex')}.json`;
  return `${dayPrefix(time)}${padded((left % DAY_MS) / MINUTE_MS, 4)}/${name}`;
}

/** When a segment was written, which is after all its events. NaN for a key that is no segment's. */
export function segmentTime(key: string): number {
  const [, days, minutes, ms] = /(\d{5})\/(\d{4})\/(\d{5})-\w+\.json$/.exec(key) ?? [];
  return END_OF_TIME - Number(days) * DAY_MS - Number(minutes) * MINUTE_MS - Number(ms);
}

export function markerKey(id: string): string {
  const hash = createHash('sha256').update(id).digest('hex');
  return `events/ids/${hash.slice(0, 2)}/${hash.slice(2)}`;
}

/** Nothing for a segment that is gone, or that a power cut left unfinished. */
export function parseSegment(blob: Buffer | undefined): Segment | undefined {
  try {
    return blob && (JSON.parse(blob.toString()) as Segment);
  } catch {
    return undefined;
  }
}

/** Oldest first. State changes whose names do not fit `names` are left out unbuilt. */
export function eventsOf({ events, runs }: Segment, names: string[]): TenutoEvent[] {
  return [...runs.flatMap((packed) => unpackChanges(packed, names)), ...events].sort(byReceipt);
}

export const byReceipt = (a: TenutoEvent, b: TenutoEvent): number =>
  a.received < b.received ? -1 : Number(a.received > b.received);
