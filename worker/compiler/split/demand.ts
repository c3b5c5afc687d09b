import type { Place } from './places.js';
import { usesThis } from './syntax.js';
import { valueOfBinding } from './values.js';

/** Which part of a value is wanted: a path of keys, perhaps ending in one of the marks below. Empty means all of it. */
export type Demand = readonly string[];

export const ALL: Demand = [];
/** The value is called; what follows is wanted of its result. */
export const CALLED = '\0called';
/** The expression must run, but nobody looks into its value. */
export const EVALUATED = '\0evaluated';
/** All of it, unless it is a function. */
export const DATA = '\0data';
/** What follows is wanted of each element of a list, or of each property's value. */
export const ELEMENT = '\0element';
export const VALUE = '\0value';
/** The options of a `.with()`: every key, and the values that are data. */
export const TASK_SETTINGS = '\0task settings';
export const FLOW_SETTINGS = '\0flow settings';

export const isMark = (key: string): boolean => key.startsWith('\0');

function hasIndependentKeys({ owner }: Place): boolean {
  if (typeof owner === 'string') return owner === 'global';
  if ('file' in owner) return true;
  const value = valueOfBinding(owner);
  return value?.kind === 'code' && value.path.isObjectExpression() && !usesThis(value.path);
}

/** Whether a write to `place` can show in what `demand` reads from the same owner. */
export function overlaps(place: Place, demand: Demand): boolean {
  const [written, read] = [place.keys[0], demand[0]];
  if (read === EVALUATED) return false;
  if (written === undefined || read === undefined || written === read || written === '*' || read === '*') return true;
  return isMark(read) || read in Object.prototype || !hasIndependentKeys(place);
}
