/*
 * The namespace's metrics cost list queries and billed actions. So they are read only when someone scrapes, at most once
 * a period, and passed to the other workers through the blob store. More workers or scrapes then cost no more.
 */
import { setTimeout as delay } from 'node:timers/promises';
import type { BlobStore } from '../../src/platform/storage/blob-store.js';
import type { Metric } from './prometheus.js';

const KEY = 'metrics/namespace.json';
/** Within Prometheus's default timeout of 10 s. A slower reading serves the next scrape. */
const WAIT_MS = 6000;

interface Reading {
  version: 1;
  at: number;
  metrics: Metric[];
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
  private isFresh(reading: Reading | undefined): boolean {
    if (reading?.version !== 1) return false;
    return Math.abs(Date.now() - reading.at) < this.periodMs;
  }

  private async refresh(): Promise<void> {
    const stored = await this.load().catch(() => undefined);
    if (this.isFresh(stored)) {
      this.latest = stored;
      return;
    }
    const metrics = await this.read();
    this.latest = { version: 1, at: Date.now(), metrics };
    await this.blobs.put(KEY, JSON.stringify(this.latest)).catch(() => undefined);
  }

  private async load(): Promise<Reading | undefined> {
    const blob = await this.blobs.get(KEY);
    return blob && (JSON.parse(blob.toString()) as Reading);
  }
}
