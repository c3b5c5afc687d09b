/*
 * The ids of all deployments. Temporal's own listing lags, and a deployment must be listed as soon as it is made.
 * Each change rewrites a registry's summary and snapshot, so only the first ids are in one, and later ones are spread.
 */
import pLimit from 'p-limit';
import type { Backend } from '../../../platform/backend.js';
import { type Registry, registryClient } from '../../../platform/entities/registry.js';
import { digestLanes } from '../../../util/digest.js';

const IDS_IN_MAIN = 100;
/** Stored ids depend on it, so it cannot change. */
const SHARDS = 64;
/** A key of the main registry once there are shards. It has no `/`, so it is no deployment's id. */
const HAS_SHARDS = 'sharded';
const READS_AT_ONCE = 16;

export class DeploymentIndex {
  private readonly main: Registry<true>;

  constructor(private readonly backend: Backend) {
    this.main = registryClient(backend, 'deployments');
  }

  async has(id: string): Promise<boolean> {
    if (id === HAS_SHARDS) return false;
    if (await this.main.get(id)) return true;
    return (await this.hasShards()) && (await this.shardOf(id).get(id)) !== undefined;
  }

  async add(id: string): Promise<void> {
    if (await this.main.get(id)) return;
    const registry = await this.registryForNew(id);
    if (registry === this.main || !(await registry.get(id))) await registry.set(id, true);
  }

  /** It may be in both places, since 0.1.0 knows only the main registry. */
  async delete(id: string): Promise<void> {
    await this.main.delete(id);
    if (await this.hasShards()) await this.shardOf(id).delete(id);
  }

  /** In order. */
  async list(): Promise<string[]> {
    const entries = await this.main.list();
    const shards = entries.some(({ key }) => key === HAS_SHARDS) ? Array(SHARDS).keys() : [];
    const more = await pLimit(READS_AT_ONCE).map(shards, (number) => this.shard(number).list());
    const ids = new Set([...entries, ...more.flat()].map(({ key }) => key));
    ids.delete(HAS_SHARDS);
    return [...ids].sort();
  }

  private async registryForNew(id: string): Promise<Registry<true>> {
    if (await this.hasShards()) return this.shardOf(id);
    if ((await this.main.list()).length < IDS_IN_MAIN) return this.main;
    await this.main.set(HAS_SHARDS, true, { ifRevision: 0 });
    return this.shardOf(id);
  }

  private async hasShards(): Promise<boolean> {
    return (await this.main.get(HAS_SHARDS)) !== undefined;
  }

  private shardOf(id: string): Registry<true> {
    return this.shard(digestLanes(id)[0] % SHARDS);
  }

  private shard(number: number): Registry<true> {
    return registryClient(this.backend, `deployments/${number}`);
  }
}
