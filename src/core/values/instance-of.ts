/*
 * `instanceof` for a stand-in. The side that made the object has its own copy of each class, so a class is recognized
 * by its name, its ancestors and its members. Where those cannot decide, the test throws.
 */
import { side } from '../side.js';
import { chainOf, type ClassOutline, classWithId, isIdOfThisProcess } from './class-chain.js';
import { dropViews } from './error-views.js';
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
  /** For a class that the test takes from a package: that package, and all that it depends on. */
  packages: string;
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

/** The package of each frame of an error's stack, from the top. A frame outside packages has none. */
function packagesInStack(error: object): (string | undefined)[] {
  const frames =
    String((error as Error).stack)
      .replaceAll('\\', '/')
      .match(/^ +at .*/gm) ?? [];
  return frames.map((frame) => /.*\/node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(frame)?.[1]);
}

/** The class that each outline has been taken for. */
const matches = new WeakMap<ClassOutline, Class>();

/** Why a class with the outline's name and ancestors may be another class all the same. */
function doubtAbout(value: object, { kind, source }: Arrival, outline: ClassOutline, type: Class, declared?: Declared) {
  const own = chainOf(type.prototype as object, type).classes[0]!;
  const name = plainName(own);
  if (lists(declared?.shared, name) || (matches.get(outline) ?? type) !== type) return 'two classes have that name';
  if (own.methods !== outline.methods) return 'its class has that name, but other methods';
  const stack = kind === 'Error' ? packagesInStack(value) : [];
  const [thrower] = stack;
  if (!thrower || !declared) return undefined;
  // With a library's class above it, the stack of the user's own error may begin in that library.
  if (source.classes.length === 1 && lists(declared.own, name)) return 'a library threw it, with a class of that name';
  // A subclass may be another package's, so only the error's own class is in doubt.
  const isUnrelated = declared.packages !== '' && !stack.some((each) => each && lists(declared.packages, each));
  return isUnrelated && outline === source.classes[0] ? `it was thrown in another package, ${thrower}` : undefined;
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
    // The getter of a class such as DOMException works only on what its constructor made.
    const { name } = value as Error;
    if (!hasOwn(value, 'name'))
      Object.defineProperty(value, 'name', { value: name, writable: true, configurable: true });
    Object.setPrototypeOf(value, below.length > 0 ? testable(throwingPrototype(below, prototype, true)) : prototype);
    if (position === 0) dropViews(value);
  }
  return position >= 0;
};

const testable = (prototype: object): object => Object.defineProperty(prototype, TEST, { value: isInstanceOf });

/** Subclasses inherit the hook. */
function hookClass(root: object | undefined): void {
  if (!root || HOOKED in root || !Object.isExtensible(root)) return;
  const earlier = (root as Class)[Symbol.hasInstance];
  function hook(this: Class, value: unknown): boolean {
    return earlier.call(this, value) || (testOf(value)?.(value as object, this) ?? false);
  }
  Reflect.defineProperty(root, HOOKED, { value: true });
  Reflect.defineProperty(root, hasInstance, { value: hook, writable: true, configurable: true });
}

/** For Node, where no code is rewritten. */
function hookClassesOf({ classes }: Source, isError: boolean): void {
  if (side()?.isSandbox) return;
  if (isError) hookClass(Error.prototype.constructor);
  if (classes.at(-1)?.name === 'DOMException') hookClass(globalThis.DOMException);
  for (const { id } of classes.toReversed()) hookClass(classWithId(id));
}

const prototypes = new Map<string, object>();

/** The prototype of the stand-ins from `source`. The results of a map share one. */
export function standInPrototype(source: Source, base: object, isError: boolean): object {
  const key = JSON.stringify([source.base, source.classes.map((each) => [each.name, each.methods, each.properties])]);
  if (!prototypes.has(key)) prototypes.set(key, testable(throwingPrototype(source.classes, base, isError)));
  hookClassesOf(source, isError);
  return prototypes.get(key)!;
}

/** The split writes `value instanceof classOf(type)` for `value instanceof type`. */
export function classOf(type: Class, shared = '', own = '', packages = ''): object {
  return {
    [hasInstance]: (value: unknown) =>
      testOf(value)?.(value as object, type, { shared, own, packages }) || value instanceof type,
  };
}
