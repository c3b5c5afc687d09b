import { setOwn } from '../collections/kinds.js';
import { brandedErrorClasses } from '../../util/errors.js';
import type { Json, JsonObject } from '../../util/json.js';
import { toStateRecord } from '../states/record.js';
import { isError, isState } from '../states/state.js';
import { toBase64 } from './base64.js';
import { classes } from './classes.js';
import { BUILT_IN_ERRORS, BYTE_VIEWS, SerializationError, TAG } from './format.js';
import { SandboxBuffer } from './sandbox-buffer.js';

interface EncodeOptions {
  /** Whose value this is, for messages: `The result of task "count"`. */
  owner?: string;
  /** What the path in a message starts with. */
  root?: string;
  /** Makes the outcome independent of the order of object keys. */
  sortKeys?: boolean;
  /** Describes what cannot travel, rather than refusing it. */
  lenient?: boolean;
}

type Fields = Record<string, unknown>;

// Globals are slow to look up in the sandbox.
const { getPrototypeOf, keys, is } = Object;
const { isArray } = Array;
const { isFinite } = Number;

const MAX_DEPTH = 500;
const tagged = (kind: string, value: Json): JsonObject => ({ [TAG]: kind, value });
const classNameOf = (value: object): string => value.constructor?.name || 'an anonymous class';
const isPlainNumber = (value: number): boolean => isFinite(value) && !is(value, -0);

class Encoder {
  private readonly numbers = new Map<object, number>();
  private readonly path: (string | number)[] = [];
  private lenient: boolean;

  constructor(private readonly options: EncodeOptions) {
    this.lenient = options.lenient ?? false;
  }

  encode(value: unknown): Json {
    switch (typeof value) {
      case 'string':
      case 'boolean':
        return value;
      case 'number':
        return isPlainNumber(value) ? value : tagged('number', is(value, -0) ? '-0' : String(value));
      case 'undefined':
        return { [TAG]: 'undefined' };
      case 'bigint':
        return tagged('bigint', String(value));
      case 'object':
        return value === null ? null : this.object(value);
      default:
        return this.refuse(`a ${typeof value}`, 'Pass data instead.');
    }
  }

  private at(key: string | number, value: unknown): Json {
    this.path.push(key);
    const encoded = this.encode(value);
    this.path.pop();
    return encoded;
  }

  private object(value: object): Json {
    const number = this.numbers.get(value);
    if (number !== undefined) return tagged('ref', number);
    if (this.path.length > MAX_DEPTH) return this.refuse(`nested over ${MAX_DEPTH} levels deep`, 'Flatten it.');
    this.numbers.set(value, this.numbers.size);
    const encoded = this.contents(value);
    if (encoded !== undefined) return encoded;
    this.numbers.delete(value);
    if ('then' in value) return this.refuse('a promise or a future', 'Await it, or pass a future as it is.');
    const name = classNameOf(value);
    return this.refuse(`an instance of ${name}`, `Pass plain data, or call registerClass(${name}) at module level.`);
  }

  private contents(value: object): Json | undefined {
    const prototype = getPrototypeOf(value) as object | null;
    if (prototype === null) return { ...this.entries(value, 'Object'), bare: true };
    const registered = classes.byPrototype.get(prototype);
    if (registered?.encode) {
      return { [TAG]: 'custom', class: registered.name, value: this.encode(registered.encode(value)) };
    }
    if (isArray(value) && isArray(prototype)) {
      const items: Json[] = [];
      for (let index = 0; index < value.length; index++) items.push(this.at(index, value[index]));
      return items;
    }
    if (!registered && getPrototypeOf(prototype) === null) {
      return TAG in value ? this.entries(value, 'Object') : this.fields(value, keys(value));
    }
    if (isError(value)) return this.error(value, registered?.name);
    if (registered) return { ...this.entries(value, 'instance'), class: registered.name };
    if (isState(value)) return { [TAG]: 'State', state: toStateRecord(value), value: this.at('data', value.data) };
    return this.builtIn(value);
  }

  private fields(value: object, names: string[]): JsonObject {
    const encoded: JsonObject = {};
    if (this.options.sortKeys) names.sort();
    for (const name of names) setOwn(encoded, name, this.at(name, (value as Fields)[name]));
    return encoded;
  }

  private entries(value: object, kind: string): JsonObject {
    return tagged(kind, this.fields(value, keys(value)));
  }

  private error(error: Error, registeredAs: string | undefined): Json {
    const hidden = ['cause', 'errors'].filter((name) => Object.hasOwn(error, name));
    const names = [...new Set([...keys(error), ...hidden])].filter((name) => !/^(name|message|stack)$/.test(name));
    // An error must arrive even when it holds a socket. A cache key, however, must leave nothing out.
    const { lenient } = this;
    this.lenient = !this.options.sortKeys;
    const encoded = tagged('Error', this.fields(error, names));
    this.lenient = lenient;
    encoded.name = String(error.name);
    encoded.message = String(error.message);
    if (typeof error.stack === 'string' && !this.options.sortKeys) encoded.stack = error.stack;
    if (registeredAs) encoded.class = registeredAs;
    encoded.base = baseOf(error);
    return encoded;
  }

  private builtIn(value: object): Json | undefined {
    const kind = value instanceof SandboxBuffer ? 'Buffer' : classNameOf(value);
    if (ArrayBuffer.isView(value)) {
      if (kind !== 'Buffer' && !BYTE_VIEWS.includes(kind)) return undefined;
      return tagged(kind, toBase64(new Uint8Array(value.buffer, value.byteOffset, value.byteLength)));
    }
    if (Object.prototype.toString.call(value) !== `[object ${kind}]`) return undefined;
    switch (kind) {
      case 'Date':
        return tagged(kind, (value as Date).toJSON());
      case 'Map':
        return tagged(
          kind,
          [...(value as Map<unknown, unknown>)].map(([key, item], index) => [
            this.at(index, key),
            this.at(typeof key === 'string' ? key : index, item),
          ]),
        );
      case 'Set':
        return tagged(
          kind,
          [...(value as Set<unknown>)].map((item, index) => this.at(index, item)),
        );
      case 'RegExp':
        return tagged(kind, [(value as RegExp).source, (value as RegExp).flags]);
      case 'URL':
      case 'URLSearchParams':
        return tagged(kind, String(value));
      case 'ArrayBuffer':
        return tagged(kind, toBase64(new Uint8Array(value as ArrayBuffer)));
      default:
        return undefined;
    }
  }

  private refuse(what: string, fix: string): string {
    if (this.lenient) return `[${what}]`;
    const { owner = 'A value', root = 'value' } = this.options;
    const steps = this.path.slice(0, 20).map((key) => {
      return typeof key === 'string' && /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
    });
    throw new SerializationError(`${owner} cannot be serialized: ${root}${steps.join('')} is ${what}. ${fix}`);
  }
}

/** The nearest class of the error that every side knows. */
function baseOf(error: Error): string {
  for (let link = getPrototypeOf(error) as Error | null; link; link = getPrototypeOf(link) as Error | null) {
    const name: unknown = Object.getOwnPropertyDescriptor(link, 'name')?.value;
    if (typeof name === 'string' && (BUILT_IN_ERRORS.includes(name) || brandedErrorClasses.has(name))) return name;
  }
  return 'Error';
}

export function encodeValue(value: unknown, options: EncodeOptions = {}): Json {
  if (typeof value === 'string' || (typeof value === 'number' && isPlainNumber(value))) return value;
  return new Encoder(options).encode(value);
}
