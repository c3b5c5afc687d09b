import { jsonObject, text } from '../deployments/fields.js';
import { Problems } from '../deployments/problems.js';
import { UsageError } from '../errors.js';
import type { LabelPatterns } from '../events/match.js';
import { parseDuration } from '../schedules/parse-time.js';

/** YAML and JSON files spell keys as Prefect does, and code as JavaScript does. */
export type Spelling = 'snake_case' | 'camelCase';

type Reader<T> = (value: unknown) => T;

const TEN_YEARS = 3650 * 86_400;

/** One object of settings, read by camelCase names whatever its spelling. */
export class Fields {
  private readonly problems = new Problems();
  private readonly known: string[] = [];
  private readonly input: Record<string, unknown>;

  constructor(
    input: unknown,
    readonly spelling: Spelling,
  ) {
    this.input = jsonObject(input);
  }

  private spell(key: string): string {
    return this.spelling === 'camelCase' ? key : key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  }

  has(key: string): boolean {
    return this.input[this.spell(key)] != null;
  }

  optional<T>(key: string, read: Reader<T>): T | undefined {
    this.known.push(this.spell(key));
    return this.problems.field(this.input, this.spell(key), read);
  }

  /** The result holds only if `finish` then throws nothing. */
  required<T>(key: string, hint: string, read: Reader<T>): T {
    if (!this.has(key)) this.refuse(key, `It is required: ${hint}.`);
    return this.optional(key, read)!;
  }

  refuse(key: string, message: string): void {
    this.problems.add([this.spell(key)], message);
  }

  /** Throws every problem found, keys that nothing read among them. */
  finish({ checkKeys = true, subject = 'The trigger' } = {}): void {
    if (checkKeys) this.problems.refuseUnknownKeys(this.input, this.known);
    this.problems.throwIfAny(subject);
  }
}

/** Reads a list, or one item by itself. */
export const oneOrMore =
  <T>(read: Reader<T>): Reader<T[]> =>
  (value) => {
    if (!Array.isArray(value)) return [read(value)];
    const problems = new Problems();
    const items = value.map((item, index) => problems.check([index], () => read(item))!);
    problems.throwIfAny('The list');
    return items;
  };

export function filledText(value: unknown): string {
  if (text(value) === '') throw new UsageError('It must not be empty.');
  return value as string;
}

export function labelPatterns(value: unknown): LabelPatterns {
  const problems = new Problems();
  const entries = Object.entries(jsonObject(value)).map(([label, written]) => {
    // YAML reads `attempt: 2` as a number, and labels are text.
    const asText = (item: unknown) => (typeof item === 'number' || typeof item === 'boolean' ? `${item}` : text(item));
    const patterns = problems.check([label], () => oneOrMore(asText)(written));
    if (patterns?.length === 0) problems.add([label], 'The list is empty. Give a value, or remove the label.');
    return [label, patterns!] as const;
  });
  problems.throwIfAny('The labels');
  return Object.fromEntries(entries);
}

export function seconds(value: unknown): number {
  const duration = parseDuration(typeof value === 'number' ? value : text(value));
  if (duration < 0 || duration > TEN_YEARS) throw new UsageError('It must be between 0 seconds and ten years.');
  return duration;
}
