/* Describes a class as data, so that another side can recognize it, or tell what it lacks without it. */
import { isBrandedPrototype } from '../../util/errors.js';
import { side } from '../side.js';
import { classes } from './classes.js';
import { BUILT_IN_ERRORS } from './format.js';

export interface ClassOutline {
  name: string;
  /** Names, sorted and joined by spaces. Those of well-known symbols begin with `@@`. */
  methods: string;
  /** Getters, and data on the prototype. */
  properties: string;
  /** The name under which `registerClass` knows it. */
  registered?: string;
  /** Exact, but only within the Node process that drew it. */
  id?: string;
}

/** An object's classes, from its own up to `base`, which is the first that every side knows. */
export interface ClassChain {
  classes: ClassOutline[];
  base: string;
}

const SYMBOLS = ['iterator', 'asyncIterator', 'toPrimitive'] as const;

export const keyOfMember = (name: string): string | symbol =>
  SYMBOLS.map((each) => Symbol[each]).find((_, index) => name === `@@${SYMBOLS[index]}`) ?? name;

export const memberNames = (joined: string): string[] => (joined ? joined.split(' ') : []);

const ownValue = (object: object, key: PropertyKey): unknown => Object.getOwnPropertyDescriptor(object, key)?.value;

const nameOfClass = (type: unknown): string => (typeof type === 'function' ? String(type.name) : '');

/** By its shape, which holds across realms. */
function baseNameOf(prototype: object): string | undefined {
  const parent = Object.getPrototypeOf(prototype) as object | null;
  if (parent === null) return 'Object';
  if (Array.isArray(prototype)) return 'Array';
  if (isBrandedPrototype(prototype)) return ownValue(prototype, 'name') as string;
  const name = nameOfClass(ownValue(prototype, 'constructor'));
  if (BUILT_IN_ERRORS.includes(name) && ownValue(prototype, 'name') === name) return name;
  const isCollection = (name === 'Map' || name === 'Set') && ownValue(prototype, Symbol.toStringTag) === name;
  return isCollection ? name : undefined;
}

/** The prototypes of the classes that other sides may not know, and the name of the base. */
export function prototypesFrom(first: object): { prototypes: object[]; base: string } {
  const prototypes: object[] = [];
  for (let prototype = first; ; prototype = Object.getPrototypeOf(prototype) as object) {
    const base = baseNameOf(prototype);
    if (base) return { prototypes, base };
    prototypes.push(prototype);
  }
}

const ids = new WeakMap<object, string>();
let idPrefix: string | undefined;
let idCount = 0;
const typesById = new Map<string, WeakRef<object>>();
let collected: FinalizationRegistry<string> | undefined;

/** The sandbox draws none, since a random number would change the run. */
function idOf(prototype: object, type: unknown): string | undefined {
  if (side()?.isSandbox) return undefined;
  idPrefix ??= `${Math.random().toString(36).slice(2)}.`;
  if (!ids.has(prototype)) {
    idCount++;
    const id = idPrefix + idCount;
    ids.set(prototype, id);
    if (typeof type === 'function') {
      typesById.set(id, new WeakRef(type));
      collected ??= new FinalizationRegistry((gone) => typesById.delete(gone));
      collected.register(type, id);
    }
  }
  return ids.get(prototype);
}

/** The class that this process drew `id` for. */
export const classWithId = (id = ''): object | undefined => typesById.get(id)?.deref();

export const isIdOfThisProcess = (id = ''): boolean => idPrefix !== undefined && id.startsWith(idPrefix);

function outlineOf(prototype: object, type: unknown): ClassOutline {
  const symbols = SYMBOLS.filter((name) => Object.hasOwn(prototype, Symbol[name])).map((name) => `@@${name}`);
  const names = Object.getOwnPropertyNames(prototype).filter((name) => name !== 'constructor' && !name.includes(' '));
  const members = [...names, ...symbols].sort();
  const isMethod = (name: string): boolean => typeof ownValue(prototype, keyOfMember(name)) === 'function';
  const outline: ClassOutline = {
    name: nameOfClass(type),
    methods: members.filter(isMethod).join(' '),
    properties: members.filter((name) => !isMethod(name)).join(' '),
  };
  const registered = classes.byPrototype.get(prototype)?.name;
  if (registered) outline.registered = registered;
  const id = idOf(prototype, type);
  if (id) outline.id = id;
  return outline;
}

/** `type` is given apart, since some libraries replace the prototype and put `constructor` on each instance. */
export function chainOf(first: object, type: unknown): ClassChain {
  const { prototypes, base } = prototypesFrom(first);
  const typeAt = (prototype: object): unknown =>
    prototype === (type as { prototype?: unknown } | undefined)?.prototype ? type : ownValue(prototype, 'constructor');
  return { classes: prototypes.map((prototype) => outlineOf(prototype, typeAt(prototype))), base };
}
