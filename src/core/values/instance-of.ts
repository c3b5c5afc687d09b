/*
 * `instanceof` for a stand-in. The side that made the object has its own copy of each class, so a class is recognized
 * by its name, its ancestors and its members. Where those cannot decide, the test throws.
 */
import { side } from '../side.js';
import { chainOf, type ClassOutline, isIdOfThisProcess } from './class-chain.js';
import { SerializationError } from './format.js';
import { type Arrival, arrivals, type Source, throwingPrototype } from './stand-ins.js';

/** Stored flow code calls this global by its name, so it must stay as it is. */
export const CLASS_OF_GLOBAL = '__classOf';

/** What the split knows of the program's classes. Each is a list of names, joined by spaces. */
interface Declared {
  /** Names that more than one class has. */
  shared: string;
  /** The user's own classes, as against those of libraries. */
  own: string;
}

type Class = abstract new (...args: never[]) => object;
type Test = (value: object, type: Class, declared?: Declared) => boolean;

const TEST = Symbol.for('tenuto.isInstanceOf');
const HOOKED = Symbol.for('tenuto.hookedInstanceOf');
const { getPrototypeOf, hasOwn } = Object;
const { hasInstance } = Symbol;

function testOf(value: unknown): Test | undefined {
  const prototype = typeof value === 'object' && value !== null ? (getPrototypeOf(value) as object | null) : null;
  return prototype && hasOwn(prototype, TEST) ? (prototype as Record<symbol, Test>)[TEST] : undefined;
}

/** A compiler may put `_` before the name of a class that refers to itself. */
const plainName = ({ name }: ClassOutline): string => name.replace(/^_+/, '');
const namesOf = (outlines: ClassOutline[]): string => outlines.map(plainName).join(' ');
const lists = (names: string | undefined, name: string): boolean => names?.split(' ').includes(name) ?? false;

const wasMadeInLibrary = (value: object): boolean =>
  /[\\/]node_modules[\\/]/.test(/^ +at .*/m.exec(String((value as Error).stack))?.[0] ?? '');

/** The class that each outline has been taken for. */
const matches = new WeakMap<ClassOutline, Class>();

/** Why a class with the outline's name and ancestors may be another class all the same. */
function doubtAbout(value: object, { kind, source }: Arrival, outline: ClassOutline, type: Class, declared?: Declared) {
  const own = chainOf(type.prototype as object, type).classes[0]!;
  const name = plainName(own);
  if (lists(declared?.shared, name) || (matches.get(outline) ?? type) !== type) return 'two classes have that name';
  if (own.methods !== outline.methods) return 'its class has that name, but other methods';
  // With a library's class above it, the stack of the user's own error may begin in that library.
  const isFromLibrary = kind === 'Error' && source.classes.length === 1 && wasMadeInLibrary(value);
  return isFromLibrary && lists(declared?.own, name) ? 'a library threw it, with a class of that name' : undefined;
}

/** Where `type` stands among the classes of the value, or -1. */
function positionOf(value: object, arrival: Arrival, type: Class, declared?: Declared): number {
  const { classes, base } = arrival.source;
  const chain = chainOf(type.prototype as object, type);
  const [own] = chain.classes;
  if (!own) return -1;
  if (isIdOfThisProcess(classes[0]!.id)) return classes.findIndex(({ id }) => id === own.id);
  if (own.registered) return classes.findIndex(({ registered }) => registered === own.registered);
  const position = classes.length - chain.classes.length;
  const outline = classes[position];
  if (!outline || chain.base !== base || namesOf(chain.classes) !== namesOf(classes.slice(position))) return -1;
  const doubt = doubtAbout(value, arrival, outline, type, declared);
  if (doubt && outline.registered) return -1;
  if (doubt) {
    const name = own.name || 'TheClass';
    throw new SerializationError(
      `Cannot tell whether a value from another run is an instance of this ${name}: ${doubt}. ` +
        `Add at module level, with a name that no other class has: registerClass(${name}, { name: 'My${name}' })`,
      { cause: value },
    );
  }
  matches.set(outline, type);
  return position;
}

const isInstanceOf: Test = (value, type, declared) => {
  const arrival = arrivals.get(value);
  if (!arrival || typeof type !== 'function' || typeof type.prototype !== 'object' || !type.prototype) return false;
  const prototype = type.prototype as object;
  if (Object.prototype.isPrototypeOf.call(prototype, value)) return true;
  const position = positionOf(value, arrival, type, declared);
  if (position >= 0 && arrival.kind === 'Error') {
    // Code that has tested an error goes on to call its methods.
    const below = arrival.source.classes.slice(0, position);
    Object.setPrototypeOf(value, below.length > 0 ? testable(throwingPrototype(below, prototype, true)) : prototype);
  }
  return position >= 0;
};

const testable = (prototype: object): object => Object.defineProperty(prototype, TEST, { value: isInstanceOf });

/**
 * For Node, where no code is rewritten. Classes that extend `Error` inherit the hook. In the sandbox, `Error` is frozen.
 */
function hookErrorClasses(): void {
  const root = Error.prototype.constructor;
  if (hasOwn(root, HOOKED) || !Object.isExtensible(root) || side()?.isSandbox) return;
  const earlier = root[Symbol.hasInstance];
  function hook(this: Class, value: unknown): boolean {
    return earlier.call(this, value) || (testOf(value)?.(value as object, this) ?? false);
  }
  Reflect.defineProperty(root, HOOKED, { value: true });
  Reflect.defineProperty(root, hasInstance, { value: hook, writable: true, configurable: true });
}

const prototypes = new Map<string, object>();

/** The prototype of the stand-ins from `source`. The results of a map share one. */
export function standInPrototype(source: Source, base: object, isError: boolean): object {
  const key = JSON.stringify([source.base, source.classes.map((each) => [each.name, each.methods, each.properties])]);
  if (!prototypes.has(key)) prototypes.set(key, testable(throwingPrototype(source.classes, base, isError)));
  if (isError) hookErrorClasses();
  return prototypes.get(key)!;
}

/** The split writes `value instanceof classOf(type)` for `value instanceof type`. */
export function classOf(type: Class, shared = '', own = ''): object {
  return {
    [hasInstance]: (value: unknown) => testOf(value)?.(value as object, type, { shared, own }) || value instanceof type,
  };
}
