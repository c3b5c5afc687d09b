/* What arrives in place of an object whose class this side was not told of, or of a part that could not travel. */
import { processWide } from '../../util/process-wide.js';
import { type ClassChain, type ClassOutline, keyOfMember, memberNames } from './class-chain.js';
import { SerializationError } from './format.js';

/** What the instances of one class in one value share. */
export interface Source extends ClassChain {
  /** The task that returned them. */
  task?: string;
  /** Whether an instance has state that its fields do not show, so that registering it takes `encode` and `decode`. */
  hasHiddenState?: boolean;
}

/** How a stand-in was encoded, so that it can travel on. */
export interface Arrival {
  kind: 'foreign' | 'instance' | 'custom' | 'Error';
  source: Source;
  /** Its path in the task's result. */
  at?: string | undefined;
  registered?: string | undefined;
  holdsClass?: boolean | undefined;
  /** Its enumerable fields that stayed behind, and what each is. */
  withheld?: Record<string, string> | undefined;
}

/** A function, a connection or the like inside a task's result. */
export interface AbsentPart {
  what: string;
  at: string;
  task?: string;
  /** The class of the object that held it. */
  holder?: string;
}

export const arrivals = processWide('arrivals', () => new WeakMap<object, Arrival>());
export const absentParts = processWide('absentParts', () => new WeakMap<object, AbsentPart>());

export const CREDENTIAL = 'a credential';
export const PROMISE = 'a promise or a future';

export const classNameIn = ({ classes }: ClassChain): string => classes[0]?.name || 'TheClass';

/** The contents of an instance of a subclass of a collection, read without the subclass's methods. */
export function itemsOf(value: object, base: string): object | undefined {
  if (base === 'Array' && Array.isArray(value))
    return Array.from({ length: value.length }, (_, at) => value[at] as unknown);
  if (base === 'Map') return new Map(Map.prototype.entries.call(value));
  return base === 'Set' ? new Set(Set.prototype.values.call(value)) : undefined;
}

/** A minifier has named such a class, so its library exports it under another name, or not at all. */
const isMinified = (name: string): boolean => /^[\w$][\w$]?$/.test(name);

function registration(name: string, options: string[] = []): string {
  const [type, all] = isMinified(name) ? ['anInstance.constructor', ["name: 'AName'", ...options]] : [name, options];
  return all.length > 0 ? `registerClass(${type}, { ${all.join(', ')} })` : `registerClass(${type})`;
}

const withCodec = (name: string): string =>
  registration(name, ['encode: (instance) => data', 'decode: (data) => instance']);

function placeOf(at: string, task: string | undefined): string {
  if (task === undefined) return at;
  return at === 'result' ? `The result of task "${task}"` : `${at} in the result of task "${task}"`;
}

/** Says where a stand-in came from, and how to have the real thing. */
export function explainStandIn({ kind, source, at, registered }: Arrival): string {
  const name = classNameIn(source);
  const subject = kind === 'Error' ? 'The error' : placeOf(at ?? 'An object', source.task);
  if (source.classes.length === 0) return `${subject} arrived without some of its fields. Pass those that you need.`;
  const cause = `${subject} is an instance of ${name}, which arrived as data, without its class.`;
  if (registered) {
    return `${cause} The class is registered, but not here: a flow gets no class that needs Node. Use it in a task.`;
  }
  if (kind === 'Error') return `${cause} Read its fields, or do this where it is thrown.`;
  const line = source.hasHiddenState ? withCodec(name) : registration(name);
  return `${cause} Read its fields, or return plain data. For a class that needs no module of Node's, add at module level: ${line}`;
}

export function explainAbsent({ what, at, task, holder }: AbsentPart): string {
  if (what === CREDENTIAL) {
    const fix = 'Use it in the task. To record it all the same, return it in plain data.';
    return `${placeOf(at, task)} is named like a credential, so it was kept out of the run's history. ${fix}`;
  }
  const fix = holder ? `, or add at module level: ${withCodec(holder)}` : '.';
  return `${placeOf(at, task)} is ${what}, which could not travel. Use it where it is made${fix}`;
}

export function absentValue(part: AbsentPart): object {
  const fail = (): never => {
    throw new SerializationError(explainAbsent(part));
  };
  // The engine looks for its own symbols on any value, and awaits it. Awaiting a promise is a use of it.
  const get = (_: unknown, key: PropertyKey): undefined =>
    typeof key === 'symbol' || (key === 'then' && part.what !== PROMISE) ? undefined : fail();
  const value = part.what === 'a function' ? fail : new Proxy(fail, { get, set: fail, has: fail, ownKeys: fail });
  absentParts.set(value, part);
  return value;
}

/** Defines a property that throws when it is read, and may be overwritten. */
export function defineThrowing(
  target: object,
  key: PropertyKey,
  get: (this: object) => never,
  enumerable = false,
): void {
  Object.defineProperty(target, key, {
    enumerable,
    configurable: true,
    get,
    set(this: object, value: unknown) {
      Object.defineProperty(this, key, { value, enumerable: true, writable: true, configurable: true });
    },
  });
}

/** The enumerable fields of a stand-in. One that stayed behind is described. */
export function describedFields(value: object): [string, unknown][] {
  const withheld = arrivals.get(value)?.withheld;
  return Object.entries(Object.getOwnPropertyDescriptors(value))
    .filter(([, { enumerable }]) => enumerable)
    .map(([name, field]) => [name, field.get ? `[${withheld?.[name] ?? 'a getter'}]` : field.value]);
}

/** An error must stay printable, so it has these as any error does, or from its views. */
const PRINTING = /^(name|message|stack|toString|toJSON|@@toPrimitive)$/;

/** A prototype on which each member of the classes throws. */
export function throwingPrototype(outlines: ClassOutline[], base: object, isError: boolean): object {
  const prototype = Object.create(base) as object;
  const define = (key: PropertyKey, value: unknown): void =>
    void Object.defineProperty(prototype, key, { value, writable: true, configurable: true });
  const needed = (names: string): string[] => memberNames(names).filter((name) => !isError || !PRINTING.test(name));
  const failOn = (name: string) =>
    function (this: object): never {
      const arrival = arrivals.get(this);
      const explanation = arrival ? explainStandIn(arrival) : 'Its object arrived as data, without its class.';
      throw new SerializationError(`Cannot use ${name.replace('@@', 'Symbol.')}. ${explanation}`);
    };
  for (const { methods, properties } of outlines.toReversed()) {
    for (const name of needed(methods)) define(keyOfMember(name), failOn(`${name}()`));
    for (const name of needed(properties)) defineThrowing(prototype, keyOfMember(name), failOn(name));
  }
  const type = failOn('its constructor');
  define('constructor', Object.defineProperty(type, 'name', { value: outlines[0]?.name ?? '' }));
  return prototype;
}
