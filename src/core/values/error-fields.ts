import { prototypesFrom } from './class-chain.js';
import { VIEWS, viewsOf } from './error-views.js';

/** Constants of the class, such as DOMException's, say nothing of one error. */
const NO_FIELD = /^(name|message|stack|cause|errors|constructor|[A-Z][A-Z_\d]*)$/;

const UNREADABLE = Symbol('unreadable');

function read(error: Error, name: string): unknown {
  try {
    const value: unknown = Reflect.get(error, name);
    // Zod answers `instanceof` from these traits. The rest of `_zod` is code.
    return name === '_zod' ? { traits: (value as { traits: unknown }).traits } : value;
  } catch {
    return UNREADABLE;
  }
}

/** The data of an error that `Object.keys` does not list: fields that are not enumerable, what its getters give, and its views. */
export function hiddenFieldsOf(error: Error): [name: string, value: unknown][] {
  const { prototypes } = prototypesFrom(Object.getPrototypeOf(error) as object);
  const names = new Set([error, ...prototypes].flatMap((holder) => Object.getOwnPropertyNames(holder)));
  for (const name of Object.keys(error)) names.delete(name);
  // An error that has been masked holds its views, masked too.
  const views = names.has(VIEWS) ? undefined : viewsOf(error);
  const fields = [...names]
    .filter((name) => !NO_FIELD.test(name))
    .map((name): [string, unknown] => [name, read(error, name)])
    .filter(([, value]) => value !== UNREADABLE && typeof value !== 'function');
  return views ? [...fields, [VIEWS, views]] : fields;
}
