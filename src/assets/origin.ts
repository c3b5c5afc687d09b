/** The assets that a result stems from. It points at its inputs rather than copying them, so a long chain stays cheap. */
export interface Origin {
  readonly assets: readonly string[];
  readonly inputs: readonly Origin[];
}

export const originOf = (assets: readonly string[] | undefined): Origin | undefined =>
  assets?.length ? { assets, inputs: [] } : undefined;

export function joined(origins: readonly (Origin | undefined)[]): Origin | undefined {
  const inputs = [...new Set(origins)].filter((origin) => origin !== undefined);
  return inputs.length > 1 ? { assets: [], inputs } : inputs[0];
}

/** At most `limit` keys. It does no more work than those take, however many there are. */
export function assetsOf(origin: Origin | undefined, limit = Infinity): string[] {
  const keys = new Set<string>();
  const seen = new Set<Origin>();
  const levels = origin ? [[origin] as readonly Origin[]] : [];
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
