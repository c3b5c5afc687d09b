import { collectionKind, isPlainObject, namedKeysOf, setOwn } from '../collections/kinds.js';
import { brandedErrorClasses } from '../../util/errors.js';
import type { Json, JsonObject } from '../../util/json.js';
import { toStateRecord } from '../states/record.js';
import { isError, isState } from '../states/state.js';
import { toBase64 } from './base64.js';
import { chainOf, prototypesFrom } from './class-chain.js';
import { classes } from './classes.js';
import { hiddenFieldsOf } from './error-fields.js';
import { VIEWS } from './error-views.js';
import { BUILT_IN_ERRORS, BYTE_VIEWS, formatPath, SerializationError, TAG, valueFormat } from './format.js';
import { SandboxBuffer } from './sandbox-buffer.js';
import {
  absentParts,
  type Arrival,
  arrivals,
  classNameIn,
  CREDENTIAL,
  describedFields,
  explainAbsent,
  explainStandIn,
  itemsOf,
  PROMISE,
  type Source,
} from './stand-ins.js';
import {
  holdsCode,
  isBoundValuesName,
  isCredential,
  isHandle,
  isHeadersName,
  isRequest,
  isTokenObject,
  isSettingsName,
  publicGettersOf,
} from './withheld.js';

interface EncodeOptions {
  /** Whose value this is, for messages: `The result of task "count"`. */
  owner?: string;
  /** What the path in a message starts with. */
  root?: string;
  /** Makes the outcome independent of the order of object keys. */
  sortKeys?: boolean;
  /** Describes what cannot travel, rather than refusing it. */
  lenient?: boolean;
  /** Lets stand-ins travel on. As arguments they are refused, since a task would take them for the real thing. */
  isResult?: boolean;
  /** The task whose result this is. A library's object then travels as data, without its code and its credentials. */
  task?: string | undefined;
  /** Leaves out what 0.1.0 did not write, so that a call has the key under which a journal holds it. */
  isJournalKey?: boolean;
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

/** Some libraries, such as decimal.js, give each instance its class as a field. */
const holdsItsClass = (value: object): boolean =>
  Object.hasOwn(value, 'constructor') && value.constructor?.prototype === getPrototypeOf(value);

/** A part of an object, such as a date's time zone, whose class its library may not export. */
function needsItsClass(field: unknown): boolean {
  if (typeof field !== 'object' || field === null || collectionKind(field)) return false;
  const isUnknown = !classes.byPrototype.has(getPrototypeOf(field)) && !isError(field);
  return isUnknown && Object.prototype.toString.call(field) === '[object Object]';
}

function hasHiddenState(value: object, base: string): boolean {
  if (base !== 'Object' || Reflect.ownKeys(value).length > keys(value).length || keys(value).length === 0) return true;
  if (Object.values(Object.getOwnPropertyDescriptors(value)).some((field) => needsItsClass(field.value))) return true;
  // Private fields as they are written, and as compilers rewrite them.
  const marks = /\.#|__private|_classPrivate|\[native code]/;
  const sourceOf = (each: object): string => (Object.hasOwn(each, 'constructor') ? String(each.constructor) : '');
  return prototypesFrom(getPrototypeOf(value) as object).prototypes.some((each) => marks.test(sourceOf(each)));
}

/** The enumerable fields of a library's object that stay behind, and what each is. */
function withheldOf(value: object): Record<string, string> {
  const earlier = arrivals.get(value)?.withheld;
  const withheld: Record<string, string> = {};
  if (isArray(value) || ArrayBuffer.isView(value)) return withheld;
  for (const name of keys(value)) {
    const { get, value: field } = Object.getOwnPropertyDescriptor(value, name)!;
    if (get) setOwn(withheld, name, earlier?.[name] ?? 'a getter');
    else if (typeof field === 'symbol') setOwn(withheld, name, 'a symbol');
    else if (!arrivals.has(value) && isCredential(name, field)) setOwn(withheld, name, CREDENTIAL);
  }
  return withheld;
}

class Encoder {
  private readonly numbers = new Map<object, number>();
  private readonly path: (string | number)[] = [];
  private sources: Map<unknown, Source> | undefined;
  private lenient: boolean;
  /** Set inside an object whose parts may be absent: the name of its class, or '' if it has none. */
  private holder: string | undefined;
  /** Set inside the settings of a library's object, where a credential may lie at any depth. */
  private isInSettings = false;
  /** Set inside a task's error, where headers may lie at any depth. */
  private isInError = false;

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
        return this.code(value as object);
    }
  }

  private code(value: object): Json {
    const part = absentParts.get(value);
    if (!part && typeof value === 'function' && this.keepsData) return this.absent('a function');
    if (!part) return this.refuse(`a ${typeof value}`, 'Pass data instead.');
    return this.options.isResult && !this.lenient
      ? tagged('absent', { ...part })
      : this.refuse(part.what, explainAbsent(part));
  }

  private at(key: string | number, value: unknown): Json {
    this.path.push(key);
    const encoded = this.encode(value);
    this.path.pop();
    return encoded;
  }

  /** The value in a Map's entry, or in a pair of a name and a value. */
  private named(key: string | number, name: unknown, value: unknown): Json {
    const isWithheld = this.withholdsCredentials && typeof name === 'string' && isCredential(name, value);
    if (!isWithheld) return this.at(key, value);
    this.path.push(key);
    const encoded = this.lenient ? `[${CREDENTIAL}]` : this.absent(CREDENTIAL);
    this.path.pop();
    return encoded;
  }

  private get withholdsCredentials(): boolean {
    return this.isInSettings && this.options.task !== undefined;
  }

  /** Whether names and values alternate in an array: a pair in a list, or Node's flat list of headers. */
  private holdsPairs(array: unknown[]): boolean {
    if (!this.withholdsCredentials) return false;
    const key = this.path.at(-1);
    return key === 'rawHeaders' || (typeof key === 'number' && array.length === 2);
  }

  private object(value: object): Json {
    const number = this.numbers.get(value);
    if (number !== undefined) return tagged('ref', number);
    if (this.path.length > MAX_DEPTH) return this.refuse(`nested over ${MAX_DEPTH} levels deep`, 'Flatten it.');
    this.numbers.set(value, this.numbers.size);
    const encoded = this.contents(value);
    if (encoded !== undefined) return encoded;
    this.numbers.delete(value);
    const arrival = arrivals.get(value);
    if (arrival) {
      const what = arrival.source.classes.length > 0 ? `an instance of ${classNameIn(arrival.source)}` : 'incomplete';
      return this.refuse(what, explainStandIn(arrival));
    }
    if ('then' in value) return this.refuse(PROMISE, 'Await it, or pass a future as it is.');
    if (isPlainObject(value)) return this.absent(isHandle(value) ? 'a connection' : 'a request, with its credentials');
    const name = classNameOf(value);
    if (this.keepsData) return this.absent(`an instance of ${name}`);
    return this.refuse(`an instance of ${name}`, `Pass plain data, or call registerClass(${name}) at module level.`);
  }

  /** Whether to leave out what 0.1.0 did not write. A cache key must still tell all values apart. */
  private get omitsAdditions(): boolean {
    return this.options.isJournalKey === true || (valueFormat.isOfFirstRelease && !this.options.sortKeys);
  }

  private get keepsData(): boolean {
    return this.options.task !== undefined && !this.lenient;
  }

  private contents(value: object): Json | undefined {
    const prototype = getPrototypeOf(value) as object | null;
    if (prototype === null) return this.plain(value);
    const registered = classes.byPrototype.get(prototype);
    if (registered?.encode) {
      const source = this.sourceOfRegistered(value);
      return { [TAG]: 'custom', class: registered.name, ...source, value: this.encode(registered.encode(value)) };
    }
    if (isArray(value) && isArray(prototype)) {
      const items: Json[] = [];
      const holdsPairs = this.holdsPairs(value);
      for (let index = 0; index < value.length; index++) {
        const isNamed = holdsPairs && index % 2 === 1;
        items.push(isNamed ? this.named(index, value[index - 1], value[index]) : this.at(index, value[index]));
      }
      const names = this.omitsAdditions ? [] : namedKeysOf(value);
      if (names.length === 0) return items;
      return { [TAG]: 'Array', items, value: this.within('', () => this.fields(value, [...names])) };
    }
    if (!registered && getPrototypeOf(prototype) === null) return this.plain(value);
    if (isError(value)) return this.error(value, registered?.name);
    if (registered) return this.instance(value, registered.name, registered.type);
    const arrival = arrivals.get(value);
    if (arrival) return this.standIn(value, arrival);
    if (isState(value)) return { [TAG]: 'State', state: toStateRecord(value), value: this.at('data', value.data) };
    const builtIn = this.builtIn(value);
    if (builtIn === undefined && this.isResponseHeaders(value)) return this.masked(value, keys(value));
    if (builtIn !== undefined || !this.keepsData || 'then' in value || isHandle(value)) return builtIn;
    return this.foreign(value, { kind: 'foreign', source: this.sourceOf(value), at: this.place() });
  }

  /** Those in an HTTP client's error say when to try again. As a description, each would read as undefined. */
  private isResponseHeaders(value: object): boolean {
    const isInError = this.lenient && this.options.task !== undefined;
    return isInError && this.path.slice(-2).join() === 'response,headers' && keys(value).length > 0;
  }

  private plain(value: object): Json | undefined {
    if (this.options.task === undefined) return this.data(value);
    const hasCode = holdsCode(value);
    if (!hasCode && !this.isInSettings) {
      return this.data(value, this.isInError ? (names) => this.libraryFields(value, names, isHeadersName) : undefined);
    }
    if (this.lenient) return this.data(value, (names) => this.masked(value, names));
    if (hasCode && (isRequest(value) || isHandle(value))) return undefined;
    if (Object.values(withheldOf(value)).some((what) => what !== 'a getter')) {
      const source = { classes: [], base: 'Object', task: this.options.task };
      return this.foreign(value, { kind: 'foreign', source, at: this.place() });
    }
    return this.within(this.holder ?? '', () => this.data(value, (names) => this.libraryFields(value, names)));
  }

  private data(value: object, fieldsOf?: (names: string[]) => JsonObject): JsonObject {
    const fields = fieldsOf ? fieldsOf(keys(value)) : this.fields(value, keys(value));
    if (getPrototypeOf(value) === null) return { ...tagged('Object', fields), bare: true };
    return TAG in value ? tagged('Object', fields) : fields;
  }

  private libraryFields(value: object, names: string[], isSettings = isSettingsName): JsonObject {
    const outer = this.isInSettings;
    const encoded: JsonObject = {};
    for (const name of names) {
      this.isInSettings = outer || isSettings(name);
      setOwn(encoded, name, this.at(name, (value as Fields)[name]));
    }
    this.isInSettings = outer;
    return encoded;
  }

  /** For a library's object in an error, where what stays behind is described. */
  private masked(value: object, names: string[]): JsonObject {
    const describe = (name: string, field: unknown) => [name, isCredential(name, field) ? `[${CREDENTIAL}]` : field];
    const fields = names.map((name) => describe(name, (value as Fields)[name]));
    return this.libraryFields(Object.fromEntries(fields) as object, names);
  }

  private within<T>(holder: string, encode: () => T): T {
    const outer = this.holder;
    this.holder = holder;
    const encoded = encode();
    this.holder = outer;
    return encoded;
  }

  /** One object for each class, so that it is written once. */
  private sourceOf(value: object): Source {
    const prototype = getPrototypeOf(value) as object;
    this.sources ??= new Map();
    let source = this.sources.get(prototype);
    if (source) return source;
    source = chainOf(prototype, value.constructor);
    if (this.options.task !== undefined) source.task = this.options.task;
    if (!isError(value) && !classes.byPrototype.has(prototype) && hasHiddenState(value, source.base))
      source.hasHiddenState = true;
    this.sources.set(prototype, source);
    return source;
  }

  /** A flow lacks a registered class that needs Node, and must then know which members to refuse. */
  private sourceOfRegistered(value: object): JsonObject | undefined {
    if (!this.keepsData || this.omitsAdditions) return undefined;
    const source = this.sourceOf(value);
    const hasMembers = source.classes.some(({ methods, properties }) => methods || properties);
    return hasMembers ? { source: this.encode(source) } : undefined;
  }

  private instance(value: object, name: string, type: unknown): Json {
    const source = this.sourceOfRegistered(value);
    const holdsClass = holdsItsClass(value) && value.constructor === type;
    const encodeFields = () =>
      this.fields(
        value,
        keys(value).filter((key) => !holdsClass || key !== 'constructor'),
      );
    const fields = this.keepsData ? this.within(name, encodeFields) : encodeFields();
    return { ...tagged('instance', fields), class: name, ...source, ...(holdsClass && { holdsClass }) };
  }

  private standIn(value: object, arrival: Arrival): Json | undefined {
    const { kind, registered, holdsClass } = arrival;
    const { isResult } = this.options;
    if (kind === 'foreign' && this.lenient && arrival.source.classes.length === 0) {
      return this.fields(Object.fromEntries(describedFields(value)), keys(value));
    }
    if (kind === 'foreign') return isResult && !this.lenient ? this.foreign(value, arrival) : undefined;
    const source = isResult ? { source: this.encode(arrival.source) } : undefined;
    if (kind === 'custom')
      return { [TAG]: kind, class: registered!, ...source, value: this.encode((value as Fields).data) };
    return { ...this.entries(value, kind), class: registered!, ...source, ...(holdsClass && { holdsClass }) };
  }

  private foreign(value: object, { source, at }: Arrival): Json {
    const encoded: JsonObject = { [TAG]: 'foreign', source: this.encode(source), at: at! };
    const items = itemsOf(value, source.base);
    const isIndexed = isArray(value) || ArrayBuffer.isView(value);
    const isField = (name: string): boolean =>
      name === 'constructor' ? !holdsItsClass(value) : !isIndexed || !/^(\d+|length)$/.test(name);
    const own = Object.getOwnPropertyNames(value).filter(isField);
    // A library hides a field to keep it out of records, as with a password. On an array, it keeps it out of the items.
    const travels = (name: string): boolean => {
      const { enumerable, get, value: field } = Object.getOwnPropertyDescriptor(value, name)!;
      return !get && typeof field !== 'symbol' && (enumerable! || (isArray(value) && Object(field) !== field));
    };
    const withheld = withheldOf(value);
    if (keys(withheld).length > 0) encoded.withheld = withheld;
    const rest = own.filter((name) => !Object.hasOwn(withheld, name));
    const missing = rest.filter((name) => !travels(name));
    if (missing.length > 0) encoded.missing = missing;
    this.within(source.classes.length > 0 ? classNameIn(source) : '', () => {
      if (items) encoded.items = this.encode(items);
      encoded.value = this.libraryFields(value, [...rest.filter(travels), ...publicGettersOf(value)]);
    });
    return encoded;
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

  /** In a task's error, these are masked as those of a library's object are. */
  private errorFields(fields: [name: string, value: unknown][]): JsonObject {
    const { isInError, isInSettings } = this;
    const encoded: JsonObject = {};
    if (this.options.sortKeys) fields.sort(([one], [other]) => (one < other ? -1 : 1));
    for (const [name, field] of fields) {
      // The views hold no credential, and zod's are keyed by the names of the fields that were wrong.
      const isMasked = this.options.task !== undefined && name !== VIEWS;
      const isToken = isTokenObject(name, field);
      const isWithheld = isMasked && !isToken && isCredential(name, field);
      this.isInError = isMasked;
      this.isInSettings = isMasked && (isInSettings || isToken || isSettingsName(name));
      setOwn(encoded, name, isWithheld ? `[${CREDENTIAL}]` : this.at(name, field));
    }
    this.isInError = isInError;
    this.isInSettings = isInSettings;
    return encoded;
  }

  private error(error: Error, registeredAs: string | undefined): Json {
    const hidden = ['cause', 'errors'].filter((name) => Object.hasOwn(error, name));
    const names = [...new Set([...keys(error), ...hidden])].filter((name) => !/^(name|message|stack)$/.test(name));
    // An error must arrive even when it holds a socket. A cache key, however, must leave nothing out.
    const { lenient } = this;
    this.lenient = !this.options.sortKeys;
    const encoded = tagged('Error', this.errorFields(names.map((name) => [name, Reflect.get(error, name)])));
    const arrival = arrivals.get(error);
    if (!this.options.sortKeys && !this.omitsAdditions) {
      const fields = hiddenFieldsOf(error).filter(
        ([name]) => this.options.task === undefined || !isBoundValuesName(name),
      );
      if (fields.length > 0) encoded.hidden = this.errorFields(fields);
      const source = arrival?.source ?? this.sourceOf(error);
      if (source.classes.length > 0) encoded.source = this.encode(source);
    }
    this.lenient = lenient;
    registeredAs ??= arrival?.registered;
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
            this.named(typeof key === 'string' ? key : index, key, item),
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

  private absent(what: string): Json {
    const { holder, options } = this;
    return tagged('absent', {
      what,
      at: this.place(),
      ...(options.task && { task: options.task }),
      ...(holder && { holder }),
    });
  }

  private refuse(what: string, fix: string): Json {
    if (this.lenient) return `[${what}]`;
    if (this.holder !== undefined) return this.absent(what);
    const { owner = 'A value' } = this.options;
    throw new SerializationError(`${owner} cannot be serialized: ${this.place()} is ${what}. ${fix}`);
  }

  private place(): string {
    return formatPath(this.options.root ?? 'value', this.path);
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
