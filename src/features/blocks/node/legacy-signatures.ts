/* 0.1.0 signed references with a key of the namespace's. That key is only read, for the deployments and runs it left. */
import { createHmac } from 'node:crypto';
import type { Backend } from '../../../platform/backend.js';
import { registryClient } from '../../../platform/entities/registry.js';
import { type BlockReference, referencesIn } from '../references.js';

/** The references in a value that 0.1.0 signed. */
export async function legacyReferencesIn(backend: Backend, value: unknown): Promise<BlockReference[]> {
  const references = [...referencesIn(value).values()];
  if (references.length === 0) return [];
  const entry = await registryClient<{ version: 1; key: string }>(backend, 'block-references').get('signing');
  if (!entry) return [];
  const signatureOf = (path: string): string =>
    createHmac('sha256', entry.value.key).update(path).digest('hex').slice(0, 32);
  return references.flatMap(({ path, token }) => {
    // A field that was masked in a result carries the signature of the value that its task was given.
    const names = path.split('.');
    const prefixes = names.map((_, index) => names.slice(0, index + 1).join('.'));
    const signed = prefixes.find((prefix) => signatureOf(prefix) === token);
    return signed === undefined ? [] : [{ path: signed, token }];
  });
}
