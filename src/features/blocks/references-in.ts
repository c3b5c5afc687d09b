import { visitCollection } from '../../core/collections/visit-collection.js';

export const SIGNED_REFERENCE = /\{\{ prefect\.blocks\.([\w.[\]-]+) signed [\da-f]{32} \}\}/g;

/** What looks like a signed reference anywhere in a value, and the path that each names. It runs for every task call. */
export function referencesIn(value: unknown): Map<string, string> {
  const found = new Map<string, string>();
  visitCollection(value, (leaf) => {
    if (typeof leaf !== 'string' || !leaf.includes('{{ prefect.blocks.')) return;
    for (const [reference, path] of leaf.matchAll(SIGNED_REFERENCE)) found.set(reference, path!);
  });
  return found;
}
