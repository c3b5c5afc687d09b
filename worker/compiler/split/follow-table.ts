import { isFactory } from './definitions.js';
import { ALL, CALLED, type Demand, ELEMENT, EVALUATED, VALUE } from './demand.js';
import { openedBy } from './patterns.js';
import type { Reach } from './reach.js';
import { argumentsOf, calleeOf, child, children, methodOf, type SyntaxPath } from './syntax.js';
import { functionOf, globalNameOf } from './values.js';

/** Keeps enough of each element of `list` for `pattern` to take it apart. */
export function needElements(reach: Reach, list: SyntaxPath, pattern: SyntaxPath): void {
  for (const opening of [[EVALUATED], ...openedBy(pattern)]) reach.need(list, [ELEMENT, ...opening]);
}

function demandOnValues(listing: string | undefined, [first, ...ofElement]: Demand): Demand | undefined {
  if (first !== ELEMENT) return undefined;
  if (listing === 'Object.values') return [VALUE, ...ofElement];
  const [part, ...ofPart] = ofElement;
  if (listing !== 'Object.entries' || !(part === '0' || part === '1' || part === EVALUATED)) return undefined;
  return part === '1' ? [VALUE, ...ofPart] : [VALUE, EVALUATED];
}

/**
 * Follows the calls that make tasks from a table, as in `Object.entries(bodies).map(([name, fn]) => task(name, fn))`,
 * so that the task bodies in the table are left out of the sandbox. Returns whether `call` is such a call.
 */
export function followTable(reach: Reach, call: SyntaxPath, demand: Demand): boolean {
  const [only, another] = argumentsOf(call);
  if (!only || another) return false;
  const ofValues = demandOnValues(globalNameOf(calleeOf(call)), demand);
  if (ofValues) {
    reach.need(only, ofValues);
    return true;
  }
  const callback = ['map', 'flatMap', 'forEach'].includes(methodOf(call) ?? '') ? functionOf(only) : undefined;
  const [item, , wholeList] = callback && isFactory(callback) ? children(callback, 'params') : [];
  if (!item || item.isRestElement() || wholeList) return false;
  const list = child(calleeOf(call), 'object');
  reach.need(only, ALL);
  needElements(reach, list, item);
  reach.onParameter(item, (wanted) => reach.need(list, [ELEMENT, ...wanted]));
  return true;
}

/** An array keeps all its elements, but of each only what is wanted. */
export function followArray(reach: Reach, array: SyntaxPath, demand: Demand): void {
  const [key, ...rest] = demand;
  const elements = children(array, 'elements');
  const isPlain =
    elements.length === (array.node as { elements: unknown[] }).elements.length &&
    !elements.some((each) => each.isSpreadElement());
  const isPartial =
    isPlain && (key === ELEMENT || key === EVALUATED || /^\d+$/.test(key ?? '')) && !rest.includes(CALLED);
  elements.forEach((element, index) => {
    const isWanted = key === ELEMENT || key === String(index);
    reach.need(element, !isPartial ? ALL : isWanted ? rest : [EVALUATED]);
  });
}
