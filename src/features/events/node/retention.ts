/*
 * The log is shared, so its retention is one value that is stored beside it. The command sets any value. Until it has
 * been used, the setting may lengthen it. Only on a private log does a shorter setting count, for its own process.
 */
import { numberSetting, setting } from '../../../platform/settings.js';
import type { BlobStore } from '../../../platform/storage/blob-store.js';
import { StorageError } from '../../../platform/storage/errors.js';
import { warnOnce } from '../../../platform/warn-once.js';
import { UsageError } from '../../../util/errors.js';
import { DAY_MS } from './log-format.js';

const KEY = 'events/retention.json';
const SETTING = 'TENUTO_EVENT_RETENTION_DAYS';
const DEFAULT_DAYS = 7;

/** The part of a backend that says where the log is, and whose. */
export interface EventLog {
  blobs: BlobStore;
  target: { embedded: boolean };
}

interface Retention {
  version: 1;
  days: number;
  source: 'command' | 'setting' | 'default';
  /** When it was stored, in milliseconds since the epoch. */
  since: number;
}

function parseRetention(blob: Buffer): Retention | undefined {
  try {
    const retention = JSON.parse(blob.toString()) as Retention;
    return retention.version === 1 && Number.isFinite(retention.days) ? retention : undefined;
  } catch {
    return undefined;
  }
}

async function readStored(blobs: BlobStore): Promise<Retention | undefined> {
  const blob = await blobs.get(KEY);
  const retention = blob && parseRetention(blob);
  if (!blob || retention) return retention;
  throw new StorageError(
    `${KEY} in ${blobs.location} cannot be read. Set it again with "tenuto event retention DAYS".`,
  );
}

async function store(blobs: BlobStore, days: number, source: Retention['source']): Promise<Retention> {
  const retention: Retention = { version: 1, days, source, since: Date.now() };
  await blobs.put(KEY, JSON.stringify(retention), { durable: true });
  return retention;
}

/** The embedded server's log in the project's home is one user's, and no other machine's. */
const isPrivate = ({ target }: EventLog): boolean => target.embedded && setting('TENUTO_STORAGE') === undefined;

/** Stores this process's setting if that lengthens the retention. Gives the retention for a process that has a setting. */
export async function applyRetentionSetting(log: EventLog): Promise<Retention | undefined> {
  if (setting(SETTING) === undefined) return undefined;
  const days = numberSetting(SETTING, DEFAULT_DAYS);
  const stored = await readStored(log.blobs);
  const kept = stored?.days ?? DEFAULT_DAYS;
  if (stored?.source !== 'command') {
    if (days > kept) return store(log.blobs, days, 'setting');
    // It is not stored, so it ends when it is unset.
    if (isPrivate(log)) return { version: 1, days, source: 'setting', since: Date.now() };
  }
  if (days !== kept) {
    warnOnce(
      `${SETTING} is ${days}, but the event log is shared and keeps events for ${kept} days. ` +
        `Unset it, or change that for everyone with "tenuto event retention ${days}".`,
    );
  }
  return stored;
}

const currentRetention = async (log: EventLog): Promise<Retention | undefined> =>
  (await applyRetentionSetting(log)) ?? readStored(log.blobs);

export const readRetentionDays = async (log: EventLog): Promise<number> =>
  (await currentRetention(log))?.days ?? DEFAULT_DAYS;

export async function setRetentionDays(blobs: BlobStore, days: number): Promise<void> {
  if (!Number.isFinite(days) || days <= 0) {
    throw new UsageError(`The retention must be a number of days above 0, not ${JSON.stringify(days)}.`);
  }
  await store(blobs, days, 'command');
}

/**
 * The time before which events may be deleted, if any may. The default deletes nothing until it has stood for its own
 * length, since processes that have a longer setting may not have stored it yet.
 */
export async function retentionStart(log: EventLog): Promise<number | undefined> {
  const { days, source, since } = (await currentRetention(log)) ?? (await store(log.blobs, DEFAULT_DAYS, 'default'));
  const start = Date.now() - days * DAY_MS;
  return source === 'default' && start < since ? undefined : start;
}
