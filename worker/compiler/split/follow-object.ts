import { definerOf, isSetUp, variantOf } from './definitions.js';
import {
  ALL,
  CALLED,
  COPIED,
  DATA,
  type Demand,
  EVALUATED,
  FLOW_SETTINGS,
  isMark,
  TASK_SETTINGS,
  VALUE,
} from './demand.js';
import type { Reach } from './reach.js';
import { child, children, contains, isFunction, isWrapper, keyOf, type SyntaxPath, usesThis } from './syntax.js';
import { valueOf } from './values.js';

const NOT_DATA = /^(cacheKeyFn|retryIf|parameters|on[A-Z]\w*)$/;

/** Whether evaluating `path` may do something besides making a value. */
export function mayHaveEffects(path: SyntaxPath): boolean {
  if (isFunction(path)) return false;
  const changes = (part: SyntaxPath) => /^(Assignment|Update|Await|Yield)Expression$/.test(part.type);
  const calls = (part: SyntaxPath) => /(Call|New|TaggedTemplate)Expression$/.test(part.type);
  return contains(path, isSetUp(path) ? changes : (part) => changes(part) || calls(part), isFunction);
}

export function isOptionsOfVariant(object: SyntaxPath): boolean {
  const parent = object.parentPath!;
  return isWrapper(parent) ? isOptionsOfVariant(parent) : (definerOf(parent) ?? variantOf(parent)) !== undefined;
}

/** Whether the property can see the rest of its object, through `this`. */
function seesSiblings(property: SyntaxPath, isCalled: boolean): boolean {
  if (!property.isObjectProperty()) return property.isSpreadElement() ? isCalled : usesThis(property);
  const value = valueOf(child(property, 'value'));
  if (value?.kind === 'code' && isFunction(value.path)) return usesThis(value.path);
  return isCalled && (value === undefined || value.kind === 'code');
}

const isGetter = (property: SyntaxPath): boolean => property.isObjectMethod({ kind: 'get' });

function followSettings(reach: Reach, properties: SyntaxPath[], mark: string): void {
  for (const property of properties) {
    const key = keyOf(property) ?? '';
    if (property.isSpreadElement()) reach.need(property, [mark]);
    else if (key === 'rules' && mark === FLOW_SETTINGS) reach.need(property, ALL);
    else if (key === 'concurrency' || key === 'rateLimit') reach.need(property, [VALUE, DATA]);
    else if (key !== 'rules' && !NOT_DATA.test(key)) reach.need(property, [DATA]);
  }
}

/** Keeps the properties of an object literal that are wanted. */
export function followObject(reach: Reach, object: SyntaxPath, demand: Demand): void {
  const properties = children(object, 'properties');
  const [key, ...rest] = demand;
  const isOptions = isOptionsOfVariant(object) && isSetUp(object);
  for (const property of properties) {
    reach.offer(property);
    // A compiler's helpers read this one.
    if (keyOf(property) === '__esModule') reach.need(property, ALL);
    if (!isOptions && mayHaveEffects(property)) reach.need(property, [EVALUATED]);
  }
  if (rest[0] === COPIED[1]) reach.copied.add(object.node);
  if (key === EVALUATED) return;
  if (key === TASK_SETTINGS || key === FLOW_SETTINGS) {
    reach.keyed.add(object.node);
    return followSettings(reach, properties, key);
  }
  if (key === VALUE && !properties.some((property) => seesSiblings(property, rest[0] === CALLED))) {
    return properties.forEach((property) =>
      reach.need(property, property.isSpreadElement() ? demand : isGetter(property) ? ALL : rest),
    );
  }
  const wanted = properties.filter((property) => [key, undefined, '__proto__'].includes(keyOf(property)));
  const isWhole =
    key === undefined ||
    isMark(key) ||
    key in Object.prototype ||
    wanted.some((property) => keyOf(property) === '__proto__' || seesSiblings(property, rest[0] === CALLED));
  for (const property of isWhole ? properties : wanted) {
    const isExact = !isWhole && keyOf(property) === key && !isGetter(property);
    reach.need(property, isExact ? rest : !isWhole && property.isSpreadElement() ? demand : ALL);
  }
}
