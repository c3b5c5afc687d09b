/** The assets that a result stems from. It points at its inputs rather than copying them, so a long chain stays cheap. */
export interface AssetOrigin {
  readonly assets: readonly string[];
  readonly inputs: readonly AssetOrigin[];
}

export const originOf = (assets: readonly string[] | undefined): AssetOrigin | undefined =>
  assets?.length ? { assets, inputs: [] } : undefined;

export function joined(origins: readonly (AssetOrigin | undefined)[]): AssetOrigin | undefined {
  const inputs = [...new Set(origins)].filter((origin) => origin !== undefined);
  return inputs.length > 1 ? { assets: [], inputs } : inputs[0];
}

/** At most `limit` keys. It does no more work than those take, however many there are. */
export function assetsOf(origin: AssetOrigin | undefined, limit = Infinity): string[] {
  const keys = new Set<string>();
  const seen = new Set<AssetOrigin>();
  const levels = origin ? [[origin] as readonly AssetOrigin[]] : [];
  for (const level of levels) {
    for (const next of level) {
      if (seen.has(next)) continue;
      seen.add(next);
      for (const key of next.assets) if (keys.add(key).size >= limit) return [...keys];
      levels.push(next.inputs);
    }
  }
  return [...keys];
}
