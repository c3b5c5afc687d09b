import { buckets } from '../../core/collections/buckets.js';
import { keyParts } from './keys.js';

/** A folder, or with `asset` an asset. */
interface TreeLine<Item> {
  depth: number;
  text: string;
  asset?: Item;
}

/** Assets under their scheme and then their folders. A folder with one thing in it shares that thing's line. */
export function keyTree<Item extends { key: string }>(assets: Item[]): TreeLine<Item>[] {
  type Entry = { asset: Item; parts: string[] };
  function linesOf(entries: Entry[], at: number, depth: number): TreeLine<Item>[] {
    return [...buckets(entries, (entry) => [entry.parts[at], entry]).values()].flatMap((group) => {
      const { parts } = group[0]!;
      let end = at + 1;
      while (at > 0 && end < parts.length && group.every((entry) => entry.parts[end] === parts[end])) end++;
      const asset = group.find((entry) => entry.parts.length === end)?.asset;
      const below = group.filter((entry) => entry.parts.length > end);
      return [{ depth, text: parts.slice(at, end).join(''), asset }, ...linesOf(below, end, depth + 1)];
    });
  }
  return linesOf(
    assets.map((asset) => ({ asset, parts: keyParts(asset.key) })),
    0,
    0,
  );
}
