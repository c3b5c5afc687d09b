/* What comes back from a task is a copy. A test of identity that would have found the original misses it. */
import { IDENTITY_GLOBAL, LOOK_UPS } from '../../src/core/runs/identity.js';
import { host } from './host.js';

const WARNING =
  'This compares two objects that are equal, but not the same object. Tasks and subflows take and give copies, ' +
  'so an object that went through one is not the original. Compare a field, such as an id.';

/** The depth and width to which two objects are compared. */
const DEPTH = 3;
const WIDTH = 20;

/** How many more pairs the run compares, so that misses in a large collection stay cheap. */
let pairsLeft = 100_000;

type Collection = unknown[] | Set<unknown> | Map<unknown, unknown>;

const { getOwnPropertyDescriptor, is, keys } = Object;
const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** Calls no getter, since that could change what the flow does. */
function areEqual(a: unknown, b: unknown, depth: number): boolean {
  if (!isObject(a) || !isObject(b)) return is(a, b);
  if (a instanceof Date && b instanceof Date) return a.getTime() === b.getTime();
  if (a instanceof Error && b instanceof Error) return a.name === b.name && a.message === b.message;
  if (depth === DEPTH) return true;
  const names = keys(a);
  // Objects with no fields are tokens, which only their identity tells apart.
  if (names.length !== keys(b).length || (depth === 0 && names.length === 0)) return false;
  return names.slice(0, WIDTH).every((name) => {
    const [ours, theirs] = [getOwnPropertyDescriptor(a, name), getOwnPropertyDescriptor(b, name)];
    return theirs !== undefined && areEqual(ours?.value, theirs.value, depth + 1);
  });
}

function warnOfCopy(value: object, candidates: Iterable<unknown>): void {
  try {
    for (const candidate of candidates) {
      if (pairsLeft === 0) return;
      pairsLeft--;
      if (!areEqual(value, candidate, 0)) continue;
      pairsLeft = 0;
      return host().warn(WARNING);
    }
  } catch {
    // A proxy has refused to be looked into.
  }
}

function isSame(a: unknown, b: unknown): boolean {
  if (a !== b && isObject(a) && isObject(b)) warnOfCopy(a, [b]);
  return a === b;
}

function objectIs(a: unknown, b: unknown): boolean {
  isSame(a, b);
  return is(a, b);
}

/** The value of the `switch` whose cases are being tried. */
let switched: unknown;

function switchOn(value: unknown): unknown {
  switched = value;
  return value;
}

function switchCase(value: unknown): unknown {
  isSame(switched, value);
  return value;
}

class Watched {
  constructor(readonly collection: Collection) {}
}

for (const name of LOOK_UPS) {
  function lookUp(this: Watched, value: unknown): unknown {
    const { collection } = this;
    const method = Reflect.get(collection, name) as unknown;
    if (typeof method !== 'function') throw new TypeError(`${collection.constructor.name}.${name} is not a function`);
    const found: unknown = method.call(collection, value);
    const isMiss = found === false || found === -1 || found === undefined;
    if (!isMiss || !isObject(value)) return found;
    const members = Array.isArray(collection) ? collection : collection.keys();
    if (Array.isArray(collection) || !collection.has(value)) warnOfCopy(value, members);
    return found;
  }
  Object.assign(Watched.prototype, { [name]: lookUp });
}

/** A subclass may mean something else by the same methods. */
const BUILT_IN: unknown[] = [Array.prototype, Set.prototype, Map.prototype];

const watch = (receiver: unknown): unknown =>
  pairsLeft > 0 && isObject(receiver) && BUILT_IN.includes(Object.getPrototypeOf(receiver))
    ? new Watched(receiver as Collection)
    : receiver;

Object.assign(globalThis, { [IDENTITY_GLOBAL]: { isSame, is: objectIs, switchOn, switchCase, watch } });
