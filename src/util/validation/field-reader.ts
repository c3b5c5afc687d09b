import { jsonObject, text } from './fields.js';
import { Problems } from './problems.js';
import { UsageError } from '../errors.js';

/** YAML and JSON files spell keys as Prefect does, and code as JavaScript does. */
export type Spelling = 'snake_case' | 'camelCase';

type Reader<T> = (value: unknown) => T;

/** One object of settings, read by camelCase names whatever its spelling. */
export class FieldReader {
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
