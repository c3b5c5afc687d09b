import { setOwn } from '../collections/kinds.js';
import { brandedErrorClasses } from '../../util/errors.js';
import type { Json, JsonObject } from '../../util/json.js';
import { fromStateRecord, type StateRecord } from '../states/record.js';
import { fromBase64 } from './base64.js';
import { classes, standInFor } from './classes.js';
import { defineViews, VIEWS } from './error-views.js';
import { BUILT_IN_ERRORS, BYTE_VIEWS, formatPath, SerializationError, TAG } from './format.js';
import { standInPrototype } from './instance-of.js';
import { SandboxBuffer } from './sandbox-buffer.js';
import {
  type AbsentPart,
  absentValue,
  type Arrival,
  arrivals,
  defineThrowing,
  explainAbsent,
  type Source,
} from './stand-ins.js';

type Fields = Record<string, unknown>;

const { keys } = Object;
const { isArray } = Array;
const globals = globalThis as unknown as Record<string, new (buffer: ArrayBuffer) => object>;
const UNFINISHED = Symbol('unfinished');

class Decoder {
  private readonly objects: unknown[] = [];
  private prototypes: Map<Source, object> | undefined;

  decode(json: Json): unknown {
    if (typeof json !== 'object' || json === null) return json;
    if (isArray(json)) {
      const items = this.number<unknown[]>([]);
      for (const item of json) items.push(this.decode(item));
      return items;
    }
    const kind = json[TAG];
    return typeof kind === 'string' ? this.tagged(kind, json) : this.fill(this.number({}), json);
  }

  private number<T>(object: T): T {
    this.objects.push(object);
    return object;
  }

  /** For an object that can be made only after its contents. */
  private numberAround(create: () => unknown): unknown {
    const number = this.objects.length;
    this.objects.push(UNFINISHED);
    const object = create();
    this.objects[number] = object;
    return object;
  }

  private fill(target: Fields, fields: JsonObject): Fields {
    for (const name of keys(fields)) setOwn(target, name, this.decode(fields[name]!));
    return target;
  }

  private define(target: object, fields: JsonObject, hidden: string[] = []): object {
    for (const name of keys(fields)) define(target, name, this.decode(fields[name]!), !hidden.includes(name));
    return target;
  }

  private tagged(kind: string, json: JsonObject): unknown {
    const value = json.value!;
    switch (kind) {
      case 'undefined':
        return undefined;
      case 'number':
        return Number(value);
      case 'bigint':
        return BigInt(value as string);
      case 'ref':
        if (this.objects[value as number] !== UNFINISHED) return this.objects[value as number];
        throw new SerializationError(
          'A state, or an instance with its own "encode", contains itself. Break the cycle.',
        );
      case 'Object':
        return this.fill(this.number(json.bare ? (Object.create(null) as Fields) : {}), value as JsonObject);
      case 'Map': {
        const map = this.number(new Map());
        for (const [key, item] of value as [Json, Json][]) map.set(this.decode(key), this.decode(item));
        return map;
      }
      case 'Set': {
        const set = this.number(new Set());
        for (const item of value as Json[]) set.add(this.decode(item));
        return set;
      }
      case 'Error':
        return this.error(json);
      case 'State':
        return this.numberAround(() => fromStateRecord(json.state as StateRecord, this.decode(value)));
      case 'Array':
        return this.fill(this.decode(json.items!) as Fields, value as JsonObject);
      case 'instance':
        return this.instance(json);
      case 'custom':
        return this.numberAround(() => this.custom(json));
      case 'foreign':
        return this.foreign(json);
      case 'absent':
        return absentValue(value as unknown as AbsentPart);
      default:
        return this.number(decodeLeaf(kind, value));
    }
  }

  private sourceIn(json: JsonObject): Source | undefined {
    return json.source === undefined ? undefined : (this.decode(json.source) as Source);
  }

  private makeStandIn(object: object, arrival: Arrival, base: object = Object.prototype): object {
    const { source, kind } = arrival;
    this.prototypes ??= new Map();
    if (!this.prototypes.has(source)) this.prototypes.set(source, standInPrototype(source, base, kind === 'Error'));
    arrivals.set(object, arrival);
    return Object.setPrototypeOf(object, this.prototypes.get(source)!) as object;
  }

  private instance(json: JsonObject): object {
    const registered = json.class as string;
    const known = classes.byName.get(registered);
    const instance = this.number(Object.create((known ?? standInFor(registered, false)).prototype) as object);
    const source = this.sourceIn(json);
    const holdsClass = json.holdsClass === true;
    if (!known && source) this.makeStandIn(instance, { kind: 'instance', source, registered, holdsClass });
    if (known && holdsClass) define(instance, 'constructor', known.type, true);
    return this.define(instance, json.value as JsonObject);
  }

  private custom(json: JsonObject): object {
    const registered = json.class as string;
    const source = this.sourceIn(json);
    const data = this.decode(json.value!);
    const decode = classes.byName.get(registered)?.decode;
    if (decode || !source) return (decode ?? standInFor(registered, true).decode!)(data);
    return this.makeStandIn({ data }, { kind: 'custom', source, registered });
  }

  private foreign(json: JsonObject): object {
    const { items } = json;
    const kind = isArray(items) ? 'Array' : (items as JsonObject | undefined)?.[TAG];
    const object = this.number<object>(
      kind === 'Array' ? [] : kind === 'Map' ? new Map() : kind === 'Set' ? new Set() : {},
    );
    const source = this.sourceIn(json)!;
    const contents = items === undefined ? [] : (this.decode(items) as Iterable<unknown>);
    for (const item of contents) {
      if (isArray(object)) object.push(item);
      else if (object instanceof Map) object.set(...(item as [unknown, unknown]));
      else (object as Set<unknown>).add(item);
    }
    const at = json.at as string;
    const withheld = json.withheld as Record<string, string> | undefined;
    this.makeStandIn(object, { kind: 'foreign', source, at, withheld }, Object.getPrototypeOf(object) as object);
    const failOn = (name: string, what: string) => (): never => {
      const holder = source.classes[0]?.name ?? '';
      throw new SerializationError(explainAbsent({ what, at: formatPath(at, [name]), task: source.task!, holder }));
    };
    for (const name of (json.missing as string[] | undefined) ?? []) {
      defineThrowing(object, name, failOn(name, 'a hidden field, a getter or a symbol'));
    }
    // Enumerable, so that a spread does not drop one in silence.
    for (const [name, what] of Object.entries(withheld ?? {})) defineThrowing(object, name, failOn(name, what), true);
    return this.define(object, json.value as JsonObject);
  }

  private error(json: JsonObject): object {
    const base = json.base as string;
    const baseClass = brandedErrorClasses.get(base) ?? globals[BUILT_IN_ERRORS.includes(base) ? base : 'Error']!;
    const error = this.number(new Error(json.message as string));
    const basePrototype = baseClass.prototype as object;
    const registered = json.class as string | undefined;
    const known = registered === undefined ? undefined : classes.byName.get(registered);
    const type = registered === undefined ? baseClass : (known ?? standInFor(registered, false, basePrototype));
    Object.setPrototypeOf(error, type.prototype as object);
    this.define(error, json.value as JsonObject, ['cause', 'errors']);
    const hidden = (json.hidden ?? {}) as JsonObject;
    for (const name of keys(hidden)) {
      const value = this.decode(hidden[name]!);
      // A registered class has its own getters and methods.
      if (known && (name in error || name === VIEWS)) continue;
      if (name === VIEWS) defineViews(error, value as object);
      else define(error, name, value, false);
    }
    const source = this.sourceIn(json);
    if (source && !known) this.makeStandIn(error, { kind: 'Error', source, registered }, basePrototype);
    if (error.name !== json.name) define(error, 'name', json.name, false);
    define(error, 'stack', json.stack, false);
    return error;
  }
}

function define(target: object, name: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(target, name, { value, enumerable, writable: true, configurable: true });
}

function decodeLeaf(kind: string, value: Json): object {
  const text = value as string;
  if (kind === 'Date') return new Date(text ?? NaN);
  if (kind === 'RegExp') return new RegExp(...(value as [string, string]));
  if (kind === 'URL') return new URL(text);
  if (kind === 'URLSearchParams') return new URLSearchParams(text);
  if (kind === 'ArrayBuffer') return fromBase64(text).buffer;
  if (BYTE_VIEWS.includes(kind)) return new globals[kind]!(fromBase64(text).buffer);
  if (kind === 'Buffer') {
    const { buffer } = fromBase64(text);
    return (globals.Buffer as BufferConstructor | undefined)?.from(buffer) ?? new SandboxBuffer(buffer);
  }
  throw new SerializationError(`A value has the unknown kind "${kind}". A newer Tenuto may have written it: upgrade.`);
}

/**
 * Restores a value that a plain Temporal client read from a flow run, with its Dates, Maps and the like.
 *
 * @example
 * ```ts
 * import { decodeValue } from 'tenuto/client';
 *
 * decodeValue({ $tenuto: 'Date', value: '2030-01-01T00:00:00.000Z' }); // a Date
 * ```
 */
export function decodeValue(json: Json | undefined): unknown {
  return typeof json === 'object' && json !== null ? new Decoder().decode(json) : json;
}
