/** Which part of a value is wanted: a path of keys, perhaps ending in one of the marks below. Empty means all of it. */
export type Demand = readonly string[];

export const ALL: Demand = [];
/** The value is called; what follows is wanted of its result. */
export const CALLED = '\0called';
/** The expression must run, but nobody looks into its value. */
export const EVALUATED = '\0evaluated';
/** Its properties are copied, as by a spread. That asks no more of them than `EVALUATED` does. */
export const COPIED: Demand = [EVALUATED, '\0copied'];
/** All of it, unless it is a function. */
export const DATA = '\0data';
/** What follows is wanted of each element of a list, or of each property's value. */
export const ELEMENT = '\0element';
export const VALUE = '\0value';
/** The options of a `.with()`: every key, and the values that are data. */
export const TASK_SETTINGS = '\0task settings';
export const FLOW_SETTINGS = '\0flow settings';

export const isMark = (key: string): boolean => key.startsWith('\0');
