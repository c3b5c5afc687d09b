export const SUMMARY_MEMO = 'summary';

/** What that memo holds. */
export interface StoredSummary {
  version: 1;
  value?: unknown;
  /** Stands in for a summary that does not fit. Readers then ask the entity for it. */
  tooLarge?: true;
}

/** Temporal Cloud terminates a workflow whose memo passes 40 KiB. A codec may double the size of what it is given. */
const MAX_SUMMARY_BYTES = 20_000;

const fits = (text: string): boolean =>
  text.length <= MAX_SUMMARY_BYTES && new TextEncoder().encode(text).length <= MAX_SUMMARY_BYTES;

/** The memo for a summary, given as JSON. If that does not fit, it holds `whenLarge`, if there is one. */
export function storedSummary(text: string, whenLarge?: unknown): StoredSummary {
  if (fits(text)) return { version: 1, value: JSON.parse(text) };
  return whenLarge === undefined ? { version: 1, tooLarge: true } : { version: 1, value: whenLarge };
}
