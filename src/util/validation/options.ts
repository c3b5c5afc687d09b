import { UsageError } from '../errors.js';
import { rejectUnknownKeys } from '../suggest.js';
import type { Check } from './checks.js';

function describeValue(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 60));
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  return Array.isArray(value) ? 'this list' : 'this object';
}

/**
 * Checks the options of a call in code, and throws at the first unknown key or wrong value.
 * An option that is `undefined` counts as left out.
 */
export function checkOptions(options: unknown, checks: Readonly<Record<string, Check>>, owner: string): void {
  const known = Object.keys(checks);
  if (typeof options !== 'object' || options === null) {
    throw new UsageError(`${owner} takes an object of options (${known.join(', ')}), not ${describeValue(options)}.`);
  }
  rejectUnknownKeys(options, known, owner);
  for (const [key, value] of Object.entries(options)) {
    const check = checks[key]!;
    if (value !== undefined && !check.accepts(value)) {
      throw new UsageError(`${owner}: "${key}" must be ${check.expected}, not ${describeValue(value)}.`);
    }
  }
}
