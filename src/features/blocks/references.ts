/*
 * Parameters are in every run's history, so a block in them travels as a reference, and a task gets its value.
 * A reference holds a random token that was drawn when its run was started, so no text from outside can be one.
 */
import { visitCollection } from '../../core/collections/visit-collection.js';

export interface BlockReference {
  /** `type.name`, or `type.name.field`. */
  path: string;
  token: string;
}

export const REFERENCE_PATTERN = /\{\{ prefect\.blocks\.([\w.[\]-]+) signed ([\da-f]{32}) \}\}/g;

/** How a deployment's stored parameters name a block. */
export const blockTemplate = (path: string): string => `{{ prefect.blocks.${path} }}`;

export const referenceText = ({ path, token }: BlockReference): string =>
  `{{ prefect.blocks.${path} signed ${token} }}`;

/** A field may have any name, and a reference has few characters. */
export const escapePath = (path: string): string =>
  path.replace(/[^\w.[\]-]/g, (character) => `[${character.charCodeAt(0)}]`);

/** What looks like a reference anywhere in a value, by its text. It runs for every task call. */
export function referencesIn(value: unknown): Map<string, BlockReference> {
  const found = new Map<string, BlockReference>();
  visitCollection(value, (leaf) => {
    if (typeof leaf !== 'string' || !leaf.includes('{{ prefect.blocks.')) return;
    for (const [text, path, token] of leaf.matchAll(REFERENCE_PATTERN)) found.set(text, { path: path!, token: token! });
  });
  return found;
}
