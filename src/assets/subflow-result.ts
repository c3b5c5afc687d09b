import type { Json } from '../json.js';
import type { RunReport } from '../runs/protocol.js';
import { TAG } from '../values/format.js';

const KIND = 'SubflowResult';

/**
 * A subflow whose result stems from assets names them beside it, so that its parent hears of both at once.
 * No encoded value looks like this, because encoding reserves the tag.
 */
export function withAssets(data: Json | undefined, assets: string[] | undefined): Json | undefined {
  return assets?.length ? { [TAG]: KIND, version: 1, assets, ...(data !== undefined && { data }) } : data;
}

export function reportWithAssets(result: unknown): RunReport | undefined {
  const { [TAG]: kind, data, assets } = (result ?? {}) as RunReport & { [TAG]?: unknown };
  return kind === KIND ? { data, assets } : undefined;
}
