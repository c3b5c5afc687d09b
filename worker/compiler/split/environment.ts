/* Reads of `process.env.NAME`, which the sandbox answers from what was recorded with the run. */
import { RECORDED_GLOBAL } from '../../../src/core/runs/recorded.js';
import { type Demand, EVALUATED, isMark } from './demand.js';
import { type Edit, rangeOf } from './edits.js';
import type { Use } from './reach.js';
import { bindingOf, nameOf } from './syntax.js';

/** Whether a demand on `process` asks for its environment, or for nothing. */
export const asksForEnvironment = ([key]: Demand): boolean => key === 'env' || key === EVALUATED;

/** Whether a demand on `process` asks for variables that it does not name. */
export function asksForAllVariables([key, name]: Demand): boolean {
  return key === 'env' && name !== EVALUATED && (name === undefined || isMark(name) || name in Object.prototype);
}

/** Points a mention of the global `process` at the run's record. An import of it has a stand-in instead. */
export function redirectProcess({ at }: Use): Edit[] {
  const name = nameOf(at);
  if (bindingOf(at)) return [];
  if (name === 'globalThis') {
    return [{ ...rangeOf(at), text: `Object.create(globalThis,{process:{value:${RECORDED_GLOBAL}.process}})` }];
  }
  const key = at.parentPath!.isObjectProperty({ shorthand: true }) ? 'process:' : '';
  return name === 'process' ? [{ ...rangeOf(at), text: `${key}${RECORDED_GLOBAL}.process` }] : [];
}
