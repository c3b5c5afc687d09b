/*
 * The namespace's metrics cost list queries and billed actions. So they are read only when someone scrapes, at most once
 * a period, and passed to the other workers through the blob store. More workers or scrapes then cost no more.
 */
import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import type { BlobStore } from '../../src/platform/storage/blob-store.js';
import type { Metric } from './prometheus.js';

const KEY = 'metrics/namespace.json';
const CLAIM_KEY = 'metrics/claim.json';
/** The store has no conditional write. Of the claims that are written within this time, the last one counts. */
const CLAIM_SETTLES_MS = 250;
/** Within Prometheus's default timeout of 10 s. A slower reading serves the next scrape. */
const WAIT_MS = 6000;

interface Reading {
  version: 1;
  at: number;
  metrics: Metric[];
}

/** Says that a worker has begun a reading. It lapses after a period, in case the worker has died. */
interface Claim {
  version: 1;
  at: number;
  id: string;
}

export class SharedMetrics {
  private latest: Reading | undefined;
  private refreshing: Promise<void> | undefined;

  constructor(
    private readonly blobs: Pick<BlobStore, 'get' | 'put'>,
    private readonly read: () => Promise<Metric[]>,
    private readonly periodMs: number,
  ) {}

  async get(): Promise<Metric[]> {
    if (!this.isFresh(this.latest)) {
      this.refreshing ??= this.refresh().finally(() => {
        this.refreshing = undefined;
      });
      await Promise.race([this.refreshing, delay(WAIT_MS, undefined, { ref: false })]);
    }
    if (!this.latest) return [];
    const { at, metrics } = this.latest;
    const samples = [{ value: Math.max(0, Date.now() - at) / 1000 }];
    const help = "How long ago the namespace's metrics were read.";
    return [...metrics, { name: 'tenuto_metrics_age_seconds', type: 'gauge', help, samples }];
  }

  /** A reading from the future is from a machine whose clock is wrong. */
  private isFresh(reading: Reading | Claim | undefined): boolean {
    if (reading?.version !== 1) return false;
    return Math.abs(Date.now() - reading.at) < this.periodMs;
  }

  private async refresh(): Promise<void> {
    const stored = await this.load<Reading>(KEY).catch(() => undefined);
    if (this.isFresh(stored)) {
      this.latest = stored;
      return;
    }
    // With the store down, each worker reads for itself.
    if (!(await this.claim().catch(() => true))) {
      if (stored?.version === 1 && stored.at > (this.latest?.at ?? 0)) this.latest = stored;
      return;
    }
    const metrics = await this.read();
    this.latest = { version: 1, at: Date.now(), metrics };
    await this.blobs.put(KEY, JSON.stringify(this.latest)).catch(() => undefined);
  }

  /** Whether this worker is the one to read. */
  private async claim(): Promise<boolean> {
    if (this.isFresh(await this.load<Claim>(CLAIM_KEY).catch(() => undefined))) return false;
    const own: Claim = { version: 1, at: Date.now(), id: randomUUID() };
    await this.blobs.put(CLAIM_KEY, JSON.stringify(own));
    await delay(CLAIM_SETTLES_MS);
    return (await this.load<Claim>(CLAIM_KEY))?.id === own.id;
  }

  private async load<T>(key: string): Promise<T | undefined> {
    const blob = await this.blobs.get(key);
    return blob && (JSON.parse(blob.toString()) as T);
  }
}
