/*
 * The log is shared, so its retention is one value that is stored beside it. No process prunes by a value of its own.
 * The command sets any value. The setting gives the first one, and may lengthen it until the command has been used.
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

/** Stores this process's setting, if it has one that may count, and then gives what is stored. */
export async function applyRetentionSetting(blobs: BlobStore): Promise<Retention | undefined> {
  if (setting(SETTING) === undefined) return undefined;
  const days = numberSetting(SETTING, DEFAULT_DAYS);
  const stored = await readStored(blobs);
  const isChosen = stored !== undefined && stored.source !== 'default';
  if (!isChosen || (stored.source === 'setting' && days > stored.days)) return store(blobs, days, 'setting');
  if (days !== stored.days) {
    warnOnce(
      `${SETTING} is ${days}, but the event log is shared and keeps events for ${stored.days} days. ` +
        `Unset it, or change that for everyone with "tenuto event retention ${days}".`,
    );
  }
  return stored;
}

const currentRetention = async (blobs: BlobStore): Promise<Retention | undefined> =>
  (await applyRetentionSetting(blobs)) ?? readStored(blobs);

export const readRetentionDays = async (blobs: BlobStore): Promise<number> =>
  (await currentRetention(blobs))?.days ?? DEFAULT_DAYS;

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
export async function retentionStart(blobs: BlobStore): Promise<number | undefined> {
  const { days, source, since } = (await currentRetention(blobs)) ?? (await store(blobs, DEFAULT_DAYS, 'default'));
  const start = Date.now() - days * DAY_MS;
  return source === 'default' && start < since ? undefined : start;
}
