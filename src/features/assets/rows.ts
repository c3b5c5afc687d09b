import type { Materialization } from './types.js';
import type { AssetDescription, AssetProperties } from '../../core/definitions/assets.js';

/**
 * Lineage is one sorted table with four sections:
 *
 *     asset KEY                          its properties, and its latest success and failure
 *     history KEY NEWEST-FIRST RUN       a materialization
 *     up KEY OTHER, down KEY OTHER       an edge from either end, with the latest run that had it
 *
 * Rows of one key combine to the same row in any order and any number of times, so recording is idempotent.
 */
export type Row<Value = unknown> = [key: string, value: Value];

/** What a worker records about a finished task run. */
export interface AssetRecord {
  time: string;
  /** Every asset that the task names. */
  described: AssetDescription[];
  materializations: Materialization[];
}

export interface Stamp {
  time: string;
  /** The flow run, or the task run if there is none. */
  run: string;
  failed?: true;
}

export interface AssetRow {
  described?: { time: string; properties: AssetProperties };
  success?: Stamp;
  failure?: Stamp;
}

/** Keys hold no spaces, and a space sorts before all that they do hold. */
export const rowKey = (section: 'asset' | 'history' | 'up' | 'down', ...parts: string[]): string =>
  `${section} ${parts.join(' ')}`;

export const lastPart = (key: string): string => key.slice(key.lastIndexOf(' ') + 1);

const newestFirst = (time: string): string => String(9e14 - Date.parse(time));

export function* rowsOf({ time, described, materializations }: AssetRecord): Generator<Row> {
  for (const { key, ...properties } of described) {
    yield [rowKey('asset', key), Object.keys(properties).length > 0 ? { described: { time, properties } } : {}];
  }
  for (const made of materializations) {
    const failed = made.status === 'failed';
    const stamp: Stamp = { time, run: (made.flowRun ?? made.taskRun).id, ...(failed && { failed }) };
    yield [rowKey('asset', made.key), failed ? { failure: stamp } : { success: stamp }];
    yield [rowKey('history', made.key, newestFirst(time), made.taskRun.id), made];
    for (const upstream of made.upstream) {
      yield [rowKey('asset', upstream), {}];
      yield [rowKey('up', made.key, upstream), stamp];
      yield [rowKey('down', upstream, made.key), stamp];
    }
  }
}

/** A success outranks any failure; then the later wins. The text settles ties, so that order never matters. */
function later<T extends { time: string; failed?: true }>(a: T | undefined, b: T | undefined): T | undefined {
  if (!a || !b) return a ?? b;
  if (a.failed !== b.failed) return a.failed ? b : a;
  if (a.time !== b.time) return a.time > b.time ? a : b;
  return JSON.stringify(a) > JSON.stringify(b) ? a : b;
}

export function combine(key: string, a: unknown, b: unknown): unknown {
  if (!key.startsWith('asset ')) return later(a as Stamp, b as Stamp);
  const [x, y] = [a as AssetRow, b as AssetRow];
  return {
    described: later(x.described, y.described),
    success: later(x.success, y.success),
    failure: later(x.failure, y.failure),
  } satisfies AssetRow;
}

/** The rows in key order, one for each key. */
export function sortRows(rows: Iterable<Row>): Row[] {
  const byKey = new Map<string, unknown>();
  for (const [key, value] of rows) byKey.set(key, byKey.has(key) ? combine(key, byKey.get(key), value) : value);
  return [...byKey].sort(([a], [b]) => (a < b ? -1 : 1));
}
