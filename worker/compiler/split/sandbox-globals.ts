import { runInNewContext } from 'node:vm';
import { GLOBAL_STAND_INS } from './stand-ins.js';

export const ADDED_BY_TEMPORAL = [
  'URL',
  'URLSearchParams',
  'TextEncoder',
  'TextDecoder',
  'AbortController',
  'atob',
  'btoa',
  'setTimeout',
  'clearTimeout',
];
export const IN_SANDBOX = new Set([
  ...(runInNewContext('Object.getOwnPropertyNames(globalThis)') as string[]),
  ...ADDED_BY_TEMPORAL,
  ...GLOBAL_STAND_INS.keys(),
]);
const BARRED = ['require', 'module', '__dirname', '__filename', 'eval', 'WeakRef', 'FinalizationRegistry'];
const NODE_GLOBALS = new Set(Object.getOwnPropertyNames(globalThis));

/** Whether Node has a global of this name that a flow cannot use. */
export const isMissingGlobal = (name: string): boolean =>
  BARRED.includes(name) || (NODE_GLOBALS.has(name) && !IN_SANDBOX.has(name));
