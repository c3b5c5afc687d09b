/*
 * Snapshots are at `entities/NAMESPACE_ID/ENTITY/STAMP.LINEAGE.DIGEST`, and the highest stamp counts. None is ever
 * overwritten, so a late writer cannot harm a newer one. `STAMP.deleted` marks an entity that Tenuto deleted.
 * A namespace's id, unlike its name, is not another server's too: a new server on an old store begins empty.
 */
import { createHash } from 'node:crypto';
import type { Snapshot } from '../../core/entities/recovery.js';
import type { Backend } from '../backend.js';
import { backendService } from '../backend-service.js';
import { StorageError } from '../storage/errors.js';
import { retryWhileBusy } from './entity-traffic.js';

const DELETED = 'deleted';
const STAMP_DIGITS = 17;
const NAME = /\/(?<entity>[\da-f]+)\/(?<stamp>\d+)\.(?:deleted|(?<lineage>[\da-f]+)\.(?<digest>[\da-f]+))$/;
/** The one before the newest stays, so that a list which a write overtakes still finds one. */
const KEPT = 2;

const hash = (text: string, length: number): string => createHash('sha256').update(text).digest('hex').slice(0, length);

/** Stands for a workflow id in keys. */
export const entityHash = (workflowId: string): string => hash(workflowId, 32);

/** What a snapshot's key tells of it. */
export interface SnapshotEntry {
  key: string;
  entity: string;
  stamp: number;
  isDeleted: boolean;
  lineage?: string;
  digest?: string;
}

export const marksOf = ({ lineage, state }: Snapshot): { lineage: string; digest: string } => ({
  lineage: hash(lineage, 8),
  digest: hash(state, 16),
});

/** A line of JSON, and then the state. */
const pack = ({ state, ...header }: Snapshot): string => `${JSON.stringify(header)}\n${state}`;

function unpack(blob: Buffer): Snapshot | undefined {
  const end = blob.indexOf('\n');
  try {
    return { ...(JSON.parse(blob.toString('utf8', 0, end)) as Snapshot), state: blob.toString('utf8', end + 1) };
  } catch {
    return undefined;
  }
}

class SnapshotStore {
  private root: string | undefined;

  constructor(private readonly backend: Backend) {}

  async newest(workflowId: string): Promise<SnapshotEntry | undefined> {
    return (await this.list(await this.folderOf(workflowId))).at(-1);
  }

  /** By `entityHash`. */
  async newestOfEach(): Promise<Map<string, SnapshotEntry>> {
    return new Map((await this.list(await this.rootFolder())).map((entry) => [entry.entity, entry]));
  }

  async read({ key, digest }: SnapshotEntry): Promise<Snapshot> {
    const { blobs } = this.backend;
    const blob = await blobs.get(key);
    const snapshot = blob && unpack(blob);
    const subject = `The snapshot ${key} in the blob store ${blobs.location}`;
    if (!blob) throw new StorageError(`${subject} was replaced while it was being read. Try again.`);
    if (snapshot && snapshot.version > 1) throw new StorageError(`${subject} is from a later Tenuto. Upgrade.`);
    if (snapshot && hash(snapshot.state, 16) === digest) return snapshot;
    throw new StorageError(`${subject} is damaged. Restore it from a backup, or delete it to use the one before.`);
  }

  write(snapshot: Snapshot): Promise<void> {
    const { lineage, digest } = marksOf(snapshot);
    return this.add(snapshot.workflowId, snapshot.stamp, `${lineage}.${digest}`, pack(snapshot), KEPT);
  }

  /** `closedAt` is by the server's clock, as stamps are, so the mark also outranks snapshots that are on their way. */
  async markDeleted(workflowId: string, closedAt: Date): Promise<void> {
    const newest = await this.newest(workflowId);
    const stamp = (closedAt.getTime() + 1) * 1000;
    if (newest && newest.stamp >= stamp) return;
    await this.add(workflowId, stamp, DELETED, JSON.stringify({ version: 1, workflowId }), 1);
  }

  private async add(workflowId: string, stamp: number, suffix: string, data: string, kept: number): Promise<void> {
    const { blobs } = this.backend;
    const folder = await this.folderOf(workflowId);
    await blobs.put(`${folder}${String(stamp).padStart(STAMP_DIGITS, '0')}.${suffix}`, data, { durable: true });
    for (const { key } of (await this.list(folder)).slice(0, -kept)) await blobs.delete(key);
  }

  private async list(folder: string): Promise<SnapshotEntry[]> {
    const entries: SnapshotEntry[] = [];
    for await (const { key } of this.backend.blobs.list(folder)) {
      const { entity, stamp, lineage, digest } = NAME.exec(key)?.groups ?? {};
      if (entity) entries.push({ key, entity, stamp: Number(stamp), isDeleted: !digest, lineage, digest });
    }
    return entries;
  }

  private async folderOf(workflowId: string): Promise<string> {
    return `${await this.rootFolder()}${entityHash(workflowId)}/`;
  }

  private async rootFolder(): Promise<string> {
    if (this.root) return this.root;
    const { temporal, target } = this.backend;
    const describe = () => temporal.workflowService.describeNamespace({ namespace: target.namespace });
    const { namespaceInfo } = await retryWhileBusy(describe);
    this.root = `entities/${encodeURIComponent(namespaceInfo!.id!)}/`;
    return this.root;
  }
}

export const snapshotsOf = backendService((backend) => new SnapshotStore(backend));
