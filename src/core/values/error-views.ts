/*
 * What an error's own `toString` and `toJSON` give, and zod's `flatten` and `format`. Code calls these on any error, with
 * no test of its class, so their outcomes travel with the error.
 */
import { collectionKind } from '../collections/kinds.js';
import { transformCollection } from '../collections/visit-collection.js';
import { isCredential } from './withheld.js';

/** The name of the views among an error's hidden fields. */
export const VIEWS = '$views';

interface Issue {
  message: string;
}

interface Views {
  text?: string;
  json?: unknown;
  /** With the issues in the places of their messages. */
  flatten?: unknown;
  format?: unknown;
}

type Method = (this: Error, ...args: unknown[]) => unknown;

const MAX_JSON_DEPTH = 8;
const METHOD_OF_VIEW = { text: 'toString', json: 'toJSON', flatten: 'flatten', format: 'format' } as const;

function isBareData(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null) return typeof value !== 'function' && typeof value !== 'symbol';
  if (value instanceof Date) return true;
  const kind = collectionKind(value);
  if (!kind || depth > MAX_JSON_DEPTH) return false;
  const isBare = (field: unknown): boolean => isBareData(field, depth + 1);
  const isCredentialPair = (item: unknown): boolean =>
    Array.isArray(item) && item.length === 2 && typeof item[0] === 'string' && isCredential(item[0], item[1]);
  if (kind !== 'object')
    return [...(value as Iterable<unknown>)].every((item) => !isCredentialPair(item) && isBare(item));
  return Object.entries(value).every(([name, field]) => !isCredential(name, field) && isBare(field));
}

/** An HTTP client's `toJSON` spells out its request, with the credentials and the sockets. */
function withBareData(json: unknown): unknown {
  if (isBareData(json)) return json;
  const absent = '[a value that could not travel]';
  if (collectionKind(json) !== 'object') return absent;
  const fields = Object.entries(json as object);
  return Object.fromEntries(fields.map(([name, field]) => [name, isBareData({ [name]: field }) ? field : absent]));
}

/** A method that is missing or throws gives nothing. */
function call(error: Error, name: string, ...args: unknown[]): unknown {
  try {
    const method: unknown = Reflect.get(error, name);
    return typeof method === 'function' ? (method as Method).apply(error, args) : undefined;
  } catch {
    return undefined;
  }
}

export function viewsOf(error: Error): Views | undefined {
  const views: Views = {};
  const text = call(error, 'toString');
  if (typeof text === 'string' && text !== Error.prototype.toString.call(error)) views.text = text;
  const json = call(error, 'toJSON');
  if (json !== undefined && json !== error) views.json = withBareData(json);
  for (const name of error.name === 'ZodError' ? (['flatten', 'format'] as const) : []) {
    const tree = call(error, name, (issue: Issue) => issue);
    if (tree !== undefined) views[name] = tree;
  }
  return Object.keys(views).length > 0 ? views : undefined;
}

function mapIssues(tree: unknown, map: (issue: Issue) => unknown): unknown {
  if (Array.isArray(tree)) return (tree as Issue[]).map((issue) => map(issue));
  return Object.fromEntries(Object.entries(tree as object).map(([key, branch]) => [key, mapIssues(branch, map)]));
}

/** The names of the methods that each error has from its views. */
const viewMethods = new WeakMap<object, string[]>();

function methodOf(view: keyof Views, recorded: unknown, error: Error): unknown {
  const { message } = error;
  // Code that catches an error may add to its message.
  const withMessage = (text: string): string => (message ? text.replace(message, () => error.message) : text);
  if (view === 'text') return () => withMessage(recorded as string);
  if (view === 'json') {
    return () => transformCollection(recorded, (leaf) => (message && leaf === message ? error.message : leaf));
  }
  return (map = (issue: Issue): unknown => issue.message) => mapIssues(recorded, map);
}

/** Gives an error that has arrived the methods whose outcomes came with it. */
export function defineViews(error: Error, views: object): void {
  const entries = Object.entries(views) as [keyof Views, unknown][];
  for (const [view, recorded] of entries) {
    const value = methodOf(view, recorded, error);
    Object.defineProperty(error, METHOD_OF_VIEW[view], {
      value,
      enumerable: false,
      writable: true,
      configurable: true,
    });
  }
  viewMethods.set(
    error,
    entries.map(([view]) => METHOD_OF_VIEW[view]),
  );
}

/** For an error that has got its class, whose own methods see all that the flow changes. */
export function dropViews(error: object): void {
  const prototype = Object.getPrototypeOf(error) as object;
  for (const name of viewMethods.get(error) ?? []) {
    const isInClass = Reflect.get(prototype, name, error) !== Reflect.get(Error.prototype, name);
    if (isInClass) Reflect.deleteProperty(error, name);
  }
}
