/* `structuredClone`. Kinds are told by their tags, since a value may come from outside the sandbox's realm. */
type Copies = Map<object, unknown>;
type ViewClass = new (buffer: ArrayBuffer, offset: number, length: number) => object;

const ERRORS = { EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError };
const UNCLONEABLE = /^(Promise|Weak\w+|Symbol|\w*Generator|.* Iterator|URL\w*|Abort\w+|Intl\..*)$/;

const tagOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);

function define(target: object, key: string, value: unknown, enumerable = false): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true });
}

function cloneError(what: string): Error {
  const error = new Error(`${what} could not be cloned.`);
  define(error, 'name', 'DataCloneError');
  return error;
}

/** The copy of an object that holds no others, or `undefined`. */
function copyLeaf(value: object, tag: string, copies: Copies): object | undefined {
  if (ArrayBuffer.isView(value)) {
    const View = Reflect.get(globalThis, tag) as ViewClass;
    const length = (value as Partial<Uint8Array>).length ?? value.byteLength;
    return new View(clone(value.buffer, copies) as ArrayBuffer, value.byteOffset, length);
  }
  if (tag === 'ArrayBuffer') return new Uint8Array(value as ArrayBuffer).slice().buffer;
  if (tag === 'Date') return new Date((value as Date).getTime());
  if (tag === 'RegExp') return new RegExp((value as RegExp).source, (value as RegExp).flags);
  return /^(Boolean|Number|String|BigInt)$/.test(tag) ? (Object(value.valueOf()) as object) : undefined;
}

function emptyLike(value: object, tag: string): object {
  if (Array.isArray(value)) return Object.assign([], { length: value.length });
  if (tag === 'Map') return new Map();
  if (tag === 'Set') return new Set();
  if (tag !== 'Error') return {};
  const { name, message } = value as Error;
  return new (Object.hasOwn(ERRORS, name) ? ERRORS[name as keyof typeof ERRORS] : Error)(message);
}

function clone(value: unknown, copies: Copies): unknown {
  if (typeof value === 'function' || typeof value === 'symbol') throw cloneError(String(value));
  if (typeof value !== 'object' || value === null) return value;
  if (copies.has(value)) return copies.get(value);
  const tag = tagOf(value);
  if (UNCLONEABLE.test(tag)) throw cloneError(`#<${tag}>`);
  const leaf = copyLeaf(value, tag, copies);
  const copy = leaf ?? emptyLike(value, tag);
  copies.set(value, copy);
  if (leaf) return leaf;
  if (copy instanceof Map) {
    for (const [key, item] of value as Map<unknown, unknown>) copy.set(clone(key, copies), clone(item, copies));
  } else if (copy instanceof Set) {
    for (const item of value as Set<unknown>) copy.add(clone(item, copies));
  } else if (tag === 'Error') {
    define(copy, 'stack', (value as Error).stack);
    if (Object.hasOwn(value, 'cause')) define(copy, 'cause', clone((value as Error).cause, copies));
  } else {
    for (const [key, item] of Object.entries(value)) define(copy, key, clone(item, copies), true);
  }
  return copy;
}

function structuredClone(value: unknown, options?: { transfer?: unknown[] }): unknown {
  if (options?.transfer?.length) throw cloneError('In a flow, a value with a list to transfer');
  return clone(value, new Map());
}

Object.assign(globalThis, { structuredClone });
