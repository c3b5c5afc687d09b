import { utf8Bytes } from './fit-id.js';
import { toWellFormed, truncate } from './well-formed.js';

export const jsonBytes = (value: unknown): number => utf8Bytes(JSON.stringify(value));

/** A start of the text, well formed, that takes at most `maxBytes` as JSON. */
export function fitText(text: string, maxBytes: number): string {
  let fitted = toWellFormed(truncate(text, maxBytes));
  while (jsonBytes(fitted) > maxBytes) fitted = truncate(fitted, Math.floor(fitted.length * 0.9));
  return fitted;
}

/** The items that fit in `maxBytes` as JSON. None is cut, since a part of a tag would be another tag. */
export function fitList<T>(items: readonly T[], maxBytes: number): T[] {
  const fitted: T[] = [];
  // Each item is followed by a comma or the closing bracket.
  let bytes = 1;
  for (const item of items) {
    const itemBytes = jsonBytes(item) + 1;
    if (bytes + itemBytes > maxBytes) continue;
    bytes += itemBytes;
    fitted.push(item);
  }
  return fitted;
}
