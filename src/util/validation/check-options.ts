// The earlier names of checks.ts and options.ts, for the callers that still use them. Add no new caller.
import { type Check, defineCheck } from './checks.js';
import { checkOptions as checkWith } from './options.js';

export { anything as ANYTHING, flag as FLAG, nonEmptyText as TEXT, nonNegativeSeconds as SECONDS } from './checks.js';
export { either, listOf, wholeNumber } from './checks.js';

export type OptionCheck = Check | readonly [expected: string, accepts: (value: unknown) => boolean];

export function checkOptions(options: unknown, checks: Readonly<Record<string, OptionCheck>>, owner: string): void {
  const toCheck = (check: OptionCheck): Check => (typeof check === 'function' ? check : defineCheck(...check));
  checkWith(options, Object.fromEntries(Object.entries(checks).map(([key, check]) => [key, toCheck(check)])), owner);
}
