import type { Backend } from '../../../platform/backend.js';
import { referencesIn } from '../references.js';
import { type BlockGrant, grantFor } from '../run-protocol.js';
import { legacyReferencesIn } from './legacy-signatures.js';

/** Those of a run's grants that the references in `value` use. A run that 0.1.0 started has signatures instead. */
export async function grantsUsedIn(
  backend: Backend,
  grants: readonly BlockGrant[] | undefined,
  value: unknown,
): Promise<BlockGrant[]> {
  if (!grants) return legacyReferencesIn(backend, value);
  return [...new Set([...referencesIn(value).values()].flatMap((reference) => grantFor(grants, reference) ?? []))];
}
