import { fitId } from '../../util/fit-id.js';
import { fitList, jsonBytes } from '../../util/fit-json.js';
import { toWellFormed } from '../../util/well-formed.js';

/** The server's default for one search attribute is 2 KB. */
const MAX_LIST_BYTES = 2000;

/** Is indexed in place of the tags that do not fit, so that a search for any tag can include their run. */
export const MORE_TAGS = 'tenuto:more-tags';

const fitKeyword = (keyword: unknown): string => fitId(toWellFormed(String(keyword)));

/** The value of one of Tenuto's search attributes, as every server can index it. */
export function fitKeywords(value: unknown): string | string[] {
  if (!Array.isArray(value)) return fitKeyword(value);
  const keywords = value.map(fitKeyword);
  if (jsonBytes(keywords) <= MAX_LIST_BYTES) return keywords;
  return [...fitList(keywords, MAX_LIST_BYTES - jsonBytes(MORE_TAGS) - 1), MORE_TAGS];
}
