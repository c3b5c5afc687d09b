import { UsageError } from '../../util/errors.js';
import { truncate } from '../../util/well-formed.js';

// Temporal limits the size of summaries and search attributes.
const MAX_NAME_LENGTH = 120;

const DATE_PARTS: Record<string, (date: Date) => string> = {
  Y: (date) => date.toISOString().slice(0, 4),
  m: (date) => date.toISOString().slice(5, 7),
  d: (date) => date.toISOString().slice(8, 10),
  H: (date) => date.toISOString().slice(11, 13),
  M: (date) => date.toISOString().slice(14, 16),
  S: (date) => date.toISOString().slice(17, 19),
  A: (date) => date.toLocaleString('en-US', { timeZone: 'UTC', weekday: 'long' }),
  a: (date) => date.toLocaleString('en-US', { timeZone: 'UTC', weekday: 'short' }),
  B: (date) => date.toLocaleString('en-US', { timeZone: 'UTC', month: 'long' }),
  b: (date) => date.toLocaleString('en-US', { timeZone: 'UTC', month: 'short' }),
  '%': () => '%',
};

function show(value: unknown, format: string | undefined, subject: string): string {
  if (format === undefined) {
    if (value instanceof Date) return value.toISOString();
    return typeof value === 'object' ? JSON.stringify(value) : String(value);
  }
  const refuse = (why: string): never => {
    throw new UsageError(`${subject} ${why}. Use a function for other formats.`);
  };
  if (!(value instanceof Date)) return refuse(`gives the format "${format}" to a value that is no date`);
  return format.replace(
    /%(.)/g,
    (code, letter: string) => DATE_PARTS[letter]?.(value) ?? refuse(`has the unknown code ${code}`),
  );
}

const PLACEHOLDER = /\{\{|\}\}|\{([^{}:]*)(?::([^{}]*))?\}/g;

export const hasPlaceholder = (template: string): boolean =>
  [...template.matchAll(PLACEHOLDER)].some(([, path]) => path);

export const fillNameTemplate = (template: string, values: Record<string, unknown>): string =>
  truncate(fillTemplate(template, values, `The run name "${template}"`), MAX_NAME_LENGTH);

/** Fills `{name}`, `{user.id}` and `{day:%Y-%m-%d}` (in UTC). `{{` and `}}` are braces. `subject` begins its errors. */
export function fillTemplate(
  template: string,
  values: Record<string, unknown>,
  subject: string,
  check?: (value: unknown, path: string) => void,
): string {
  return template.replace(PLACEHOLDER, (match, path?: string, format?: string) => {
    if (path === undefined) return match[0]!;
    const [first = '', ...rest] = path.trim().split('.');
    if (!Object.hasOwn(values, first)) {
      const known = Object.keys(values).join(', ') || 'nothing';
      throw new UsageError(`${subject} uses {${path}}, but this run has: ${known}.`);
    }
    const value = rest.reduce((outer, key) => (outer as Record<string, unknown> | undefined)?.[key], values[first]);
    check?.(value, path);
    return show(value, format, subject);
  });
}

export function checkRunName(name: unknown, option: string): string {
  if (typeof name === 'string' && name !== '') return truncate(name, MAX_NAME_LENGTH);
  throw new UsageError(
    `The ${option} function must return a string that is not empty, and it returned ${String(name)}.`,
  );
}
