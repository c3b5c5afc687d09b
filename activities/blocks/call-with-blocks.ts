import type { Backend } from '../../src/platform/backend.js';
import { transformCollection } from '../../src/core/collections/visit-collection.js';
import { NotFoundError } from '../../src/util/errors.js';
import type { Json } from '../../src/util/json.js';
import { StoredValues } from '../../src/project/templates/stored-values.js';
import { referencesIn, SIGNED_REFERENCE } from '../../src/features/blocks/references-in.js';
import { openSigner } from '../../src/features/blocks/node/signed-references.js';

const mapText = (value: unknown, change: (text: string) => unknown): unknown =>
  transformCollection(value, (leaf) => (typeof leaf === 'string' ? change(leaf) : leaf), { reuseUnchanged: true });

/** Calls `body` with blocks' values in place of their references, and puts the references back in what it returns. */
export async function callWithBlocks(body: (...args: unknown[]) => unknown, args: unknown[], backend: Backend) {
  const sign = await openSigner(backend);
  const stored = new StoredValues(async () => backend);
  const values = new Map<string, Json>();
  for (const [reference, path] of referencesIn(args)) {
    if (reference !== sign(path)) continue;
    const found = await stored.find({ kind: 'block', path });
    if ('missing' in found) throw new NotFoundError(`${found.missing} ${found.fix}`);
    values.set(reference, found.value);
  }

  function fill(text: string): Json {
    if (values.has(text)) return values.get(text)!;
    return text.replace(SIGNED_REFERENCE, (reference) => {
      const value = values.has(reference) ? values.get(reference) : reference;
      return typeof value === 'string' ? value : JSON.stringify(value);
    });
  }

  const secrets = [...stored.secrets].sort(([a], [b]) => b.length - a.length);
  function hide(text: string, [first, ...rest] = secrets): string {
    if (!first) return text;
    const parts = text.split(first[0]).map((part) => hide(part, rest));
    return parts.join(sign(first[1]));
  }

  return mapText(await body(...(mapText(args, fill) as unknown[])), (text) => hide(text));
}
