import { brandError, TenutoError } from '../../util/errors.js';
import { isState } from '../states/state.js';
import { Annotation, isAnnotation } from '../collections/annotation.js';
import { isFutureList } from './future-list.js';
import { isFuture } from './future.js';

/** The iterable arguments of a `map` differ in length. Wrap those that all items share in `unmapped`. */
export class MappingLengthMismatchError extends TenutoError {}
brandError(MappingLengthMismatchError, 'MappingLengthMismatchError');

/** A `map` was given no argument to iterate. */
export class MappingMissingIterableError extends TenutoError {}
brandError(MappingMissingIterableError, 'MappingMissingIterableError');

/** A map's arguments, split into those that every item shares and those that it iterates. */
interface MapArguments {
  shared: unknown[];
  /** Where the shared ones stand among all. */
  sharedPositions: number[];
  /** One list for each iterated argument, all of one length. */
  columns: unknown[][];
}

function isMappable(value: unknown): value is Iterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.iterator in value && !ArrayBuffer.isView(value);
}

/** The future or list, if any, that decides how many items this argument gives. */
export function shapeSource(argument: unknown): unknown {
  return isAnnotation(argument) && argument.kind === 'allowFailure' ? shapeSource(argument.value) : argument;
}

function take(iterable: Iterable<unknown>, limit: number): unknown[] {
  const items: unknown[] = [];
  for (const item of iterable) {
    items.push(item);
    if (items.length >= limit) break;
  }
  return items;
}

function itemsOf(argument: unknown, limit: number): unknown[] | undefined {
  if (isAnnotation(argument)) {
    if (argument.kind === 'unmapped') return undefined;
    return itemsOf(argument.value, limit)?.map((item) => new Annotation(argument.kind, item));
  }
  if (isFutureList(argument)) return argument.futures;
  const state = isFuture(argument) ? argument.ended : isState(argument) ? argument : undefined;
  const value = state ? state.data : argument;
  return isMappable(value) ? take(value, limit) : undefined;
}

/** Reads at most `limit` items of each iterable, so that an endless one ends in an error. */
export function splitMapArguments(name: string, args: readonly unknown[], limit: number): MapArguments {
  const split: MapArguments = { shared: [], sharedPositions: [], columns: [] };
  const lengths: string[] = [];
  args.forEach((argument, position) => {
    const items = itemsOf(argument, limit);
    if (items) {
      split.columns.push(items);
      lengths.push(`argument ${position + 1} has ${items.length}`);
    } else {
      split.shared.push(argument);
      split.sharedPositions.push(position);
    }
  });
  if (split.columns.length === 0) {
    throw new MappingMissingIterableError(
      `The map of "${name}" has no iterable to run over. Strings, bytes and plain objects are passed whole: give it a list.`,
    );
  }
  if (split.columns.some((column) => column.length !== split.columns[0]!.length)) {
    throw new MappingLengthMismatchError(
      `The map of "${name}" got iterables of different lengths: ${lengths.join(', ')}. ` +
        'Wrap a list that every item should get whole in unmapped().',
    );
  }
  return split;
}

/** One item's whole argument list. */
export function mergeArguments(own: unknown[], shared: readonly unknown[], positions: readonly number[]): unknown[] {
  const args = [...own];
  positions.forEach((position, index) => args.splice(position, 0, shared[index]));
  return args;
}
