import { isPlainObject } from '../../core/collections/kinds.js';
import { UsageError } from '../../util/errors.js';
import { jsonBytes } from '../../util/fit-json.js';
import { type Check, defineCheck, text } from '../../util/validation/checks.js';
import { checkOptions } from '../../util/validation/options.js';
import type { ArtifactContent } from './types.js';

const MEGABYTE = 1024 * 1024;

const matching = (expected: string, pattern: RegExp): Check<string> =>
  defineCheck(expected, (value) => text.accepts(value) && pattern.test(value));

/** Keys and ids become parts of blob keys, so nothing else may get that far. */
export const ARTIFACT_KEY = matching('1 to 200 lowercase letters, digits and dashes', /^[a-z\d-]{1,200}$/);
export const ARTIFACT_ID = matching('the id of an artifact', /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);

export const SHORT_TEXT = defineCheck<string>(
  'text of at most 4,000 characters',
  (value) => text.accepts(value) && value.length <= 4000,
);

export const PERCENTAGE = defineCheck<number>(
  'a percentage from 0 to 100',
  (value) => typeof value === 'number' && value >= 0 && value <= 100,
);

/** Browsers ignore blanks and control characters in a scheme. */
const holdsScript = (address: string): boolean =>
  /^((javascript|vbscript):|data:(?!image\/))/i.test(address.replace(/[\s\p{Cc}]/gu, ''));

export const ADDRESS = defineCheck<string>(
  'an address such as https://example.com/report, with no script in it',
  (value) => text.accepts(value) && value.trim() !== '' && !holdsScript(value),
);

const isRow = (row: unknown): boolean => typeof row === 'object' && row !== null && !Array.isArray(row);

export const TABLE = defineCheck(
  'a list of objects, a list of lists, or an object with a list for each column',
  (value) =>
    Array.isArray(value)
      ? value.every(isRow) || value.every(Array.isArray)
      : isPlainObject(value) && Object.values(value).every(Array.isArray),
);

/** The first of `checks` is the option that must be given. */
export function checkArtifactOptions(options: unknown, checks: Record<string, Check>, owner: string): void {
  checkOptions(options, { ...checks, key: ARTIFACT_KEY, description: SHORT_TEXT }, owner);
  const [name, { expected }] = Object.entries(checks)[0]!;
  if ((options as Record<string, unknown>)[name] === undefined) {
    throw new UsageError(`${owner} needs "${name}", which must be ${expected}.`);
  }
}

export function checkArtifactSize({ type, data }: ArtifactContent): void {
  const bytes = jsonBytes(data);
  if (bytes <= MEGABYTE) return;
  throw new UsageError(
    `The ${type} artifact takes ${Math.ceil(bytes / 1024)} KB, and the limit is 1,024 KB. ` +
      'Store the data elsewhere, and give its address to createLinkArtifact().',
  );
}
