import { unknownKeys } from '../suggest.js';
import { jsonObject, type Reader } from './checks.js';
import { type ProblemPath, Problems } from './problems.js';

/** YAML and JSON files spell keys as Prefect does, and code as JavaScript does. */
export type Spelling = 'snake_case' | 'camelCase';

/** Reads one object of settings by camelCase names, whatever its spelling, and collects every problem in it. */
export class FieldReader {
  private readonly problems = new Problems();
  private readonly known: string[] = [];
  private readonly input: Record<string, unknown>;

  constructor(
    input: unknown,
    readonly spelling: Spelling = 'camelCase',
  ) {
    this.input = jsonObject(input);
  }

  private spell(key: string): string {
    return this.spelling === 'camelCase' ? key : key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  }

  /** Null counts as absent. */
  has(key: string): boolean {
    return this.input[this.spell(key)] != null;
  }

  /** Calls `read` even if the field is absent. The result is valid only if `finish` then throws nothing. */
  read<T>(key: string, read: Reader<T>): T {
    const spelled = this.spell(key);
    this.known.push(spelled);
    return this.problems.check([spelled], () => read(this.input[spelled]))!;
  }

  optional<T>(key: string, read: Reader<T>): T | undefined {
    return this.read(key, (value) => (value == null ? undefined : read(value)));
  }

  /** The result is valid only if `finish` then throws nothing. */
  required<T>(key: string, hint: string, read: Reader<T>): T {
    if (!this.has(key)) this.refuse(key, `It is required: ${hint}.`);
    return this.optional(key, read)!;
  }

  /** Records a problem with one field or, if `key` is null, with the object as a whole. */
  refuse(key: string | null, message: string): void {
    const path: ProblemPath = key === null ? [] : [this.spell(key)];
    this.problems.add(path, message);
  }

  /** Records a problem for each key that has not been read. */
  refuseUnknownKeys(): void {
    for (const { key, suggestion } of unknownKeys(Object.keys(this.input), this.known)) {
      this.problems.add(
        [key],
        `There is no such option.${suggestion || ` The options are: ${this.known.join(', ')}.`}`,
      );
    }
  }

  /** Throws every problem found, unknown keys included unless `checkKeys` is false. */
  finish(subject: string, { checkKeys = true } = {}): void {
    if (checkKeys) this.refuseUnknownKeys();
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

export function withoutUndefined<T extends object>(value: T): T {
  return Object.fromEntries(Object.entries(value).filter(([, field]) => field !== undefined)) as T;
}
