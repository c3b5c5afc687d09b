/* Plain data travels as its enumerable fields. Looking for more in every result would slow large maps. */
import { isPlainObject } from '../../src/core/collections/kinds.js';
import type { Definition } from '../../src/core/definitions/definition.js';
import { formatPath } from '../../src/core/values/format.js';
import type { ActiveTask } from './active-task.js';
import { labelWithLine } from './changed-arguments.js';

const OBJECTS_CHECKED = 200;

type Path = (string | number)[];

const checked = new WeakSet<Definition>();

function lostPartOf(value: object): string | undefined {
  if (value instanceof RegExp) return value.lastIndex === 0 ? undefined : 'has a lastIndex, which arrives as 0';
  if (Array.isArray(value)) {
    const head = value.slice(0, OBJECTS_CHECKED);
    return Object.keys(head).length < head.length ? 'has holes, which arrive as undefined' : undefined;
  }
  if (!isPlainObject(value)) return undefined;
  for (const key of Reflect.ownKeys(value).slice(0, OBJECTS_CHECKED)) {
    const { enumerable, get, value: field } = Object.getOwnPropertyDescriptor(value, key)!;
    if (typeof key === 'symbol' && enumerable) return `has the key ${String(key)}, which does not arrive`;
    if (typeof key === 'symbol') continue;
    if (enumerable && get) return `has the getter "${key}", which arrives as the value that it has now`;
    if (!enumerable && typeof field !== 'function')
      return `has the field "${key}", which is not enumerable and does not arrive`;
  }
  return undefined;
}

function keysOf(value: object, most: number): Path {
  if (Array.isArray(value)) return [...value.slice(0, most).keys()];
  return isPlainObject(value) ? Object.keys(value).slice(0, most) : [];
}

/** The first part of the first objects in `result` that the caller gets differently. */
export function findLostPart(result: unknown): string | undefined {
  const queue: [unknown, Path][] = [[result, []]];
  for (const [value, path] of queue) {
    if (typeof value !== 'object' || value === null) continue;
    const lost = lostPartOf(value);
    if (lost) return `${formatPath('result', path)} ${lost}`;
    const room = OBJECTS_CHECKED - queue.length;
    for (const key of keysOf(value, room)) queue.push([Reflect.get(value, key), [...path, key]]);
  }
  return undefined;
}

/** Checks the first object that each task returns in a process. */
export function warnOfLostParts(run: ActiveTask): void {
  const { definition } = run.setup;
  if (checked.has(definition) || !run.state?.isCompleted() || typeof run.state.data !== 'object') return;
  checked.add(definition);
  const lost = findLostPart(run.state.data);
  if (!lost) return;
  const message = `${labelWithLine(definition)} returned more than plain data: ${lost}. Return what the flow needs in ordinary fields.`;
  run.log({ level: 'warn', args: [message] });
}
