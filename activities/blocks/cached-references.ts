/* Each run has tokens of its own, so the cache keys on a reference's path, and a hit gets this run's tokens. */
import { REFERENCE_PATTERN, referencesIn, referenceText } from '../../src/features/blocks/references.js';
import { type BlockGrant, grantFor } from '../../src/features/blocks/run-protocol.js';
import type { Json } from '../../src/util/json.js';

/** For hashing. JSON text has no raw NUL, so no other input gives the same text. */
export const withoutTokens = (json: string, grants: readonly BlockGrant[] = []): string =>
  grants.reduce((text, { token }) => text.replaceAll(token, '\0'), json);

/** The grants to store with an encoded result: those that its references use. */
export function grantsToCache(data: Json, grants: readonly BlockGrant[] = []): BlockGrant[] | undefined {
  const references = [...referencesIn(data).values()];
  const used = grants.filter((grant) => references.some((reference) => grantFor([grant], reference)));
  return used.length > 0 ? used : undefined;
}

/** An encoded result with this run's references. `undefined` when it holds one that cannot be renewed. */
export function renewReferences(
  data: Json,
  cached: readonly BlockGrant[] = [],
  grants: readonly BlockGrant[] = [],
): Json | undefined {
  const renewed = new Map<string, string>();
  for (const [text, reference] of referencesIn(data)) {
    const old = grantFor(cached, reference);
    const grant = old && grants.find(({ path }) => path === old.path);
    if (!grant) return undefined;
    renewed.set(text, referenceText({ path: reference.path, token: grant.token }));
  }
  if (renewed.size === 0) return data;
  return JSON.parse(JSON.stringify(data).replace(REFERENCE_PATTERN, (text) => renewed.get(text) ?? text)) as Json;
}
