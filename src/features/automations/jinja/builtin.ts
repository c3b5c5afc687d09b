import { didYouMean } from '../../../util/suggest.js';
import type { Keywords, Value } from './values.js';

/** A filter, test or method. */
export interface Builtin<Subject = Value> {
  /** The names of its arguments, of which the optional ones end in `?`. With none, it takes any. */
  parameters?: string[];
  call(subject: Subject, args: Value[], keywords: Keywords): Value;
}

export type Builtins<Subject = Value> = Record<string, Builtin<Subject>>;

const bare = (parameter: string): string => parameter.replace('?', '');

/** What is wrong with a call that has `count` arguments by position, and `keywords` by name. */
export function argumentProblem({ parameters }: Builtin<never>, count: number, keywords: string[]): string | undefined {
  if (!parameters) return undefined;
  if (count > parameters.length)
    return `takes ${parameters.length === 0 ? 'no arguments' : `only ${parameters.map(bare).join(', ')}`}.`;
  const open = parameters.slice(count);
  const unknown = keywords.find((keyword) => !open.map(bare).includes(keyword));
  if (unknown !== undefined) return `has no argument "${unknown}".${didYouMean(unknown, open.map(bare))}`;
  const absent = open.find((parameter) => !parameter.endsWith('?') && !keywords.includes(parameter));
  return absent && `needs the argument "${absent}".`;
}

/** `run` gets the arguments in the order of `signature`, however the template gave them. */
export function builtin<Subject = Value>(
  signature: string,
  run: (subject: Subject, ...args: Value[]) => Value,
): Builtin<Subject> {
  const parameters = signature.split(' ').filter(Boolean);
  return {
    parameters,
    call: (subject, args, keywords) =>
      run(subject, ...parameters.map((name, index) => (index < args.length ? args[index] : keywords.get(bare(name))))),
  };
}

export function findBuiltin<Subject>(kind: string, table: Builtins<Subject>, name: string): Builtin<Subject> {
  if (Object.hasOwn(table, name)) return table[name]!;
  const names = Object.keys(table).filter((known) => /^\w/.test(known));
  throw new Error(
    `there is no ${kind} "${name}".${didYouMean(name, names) || ` The ${kind}s are: ${names.sort().join(', ')}.`}`,
  );
}

export function callBuiltin<Subject>(
  name: string,
  found: Builtin<Subject>,
  subject: Subject,
  args: Value[],
  keywords: Keywords,
): Value {
  const problem = argumentProblem(found, args.length, [...keywords.keys()]);
  if (problem) throw new Error(`"${name}" ${problem}`);
  return found.call(subject, args, keywords);
}
