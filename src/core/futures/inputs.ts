import { transformCollection, visitCollection } from '../collections/visit-collection.js';
import { UpstreamError } from '../states/errors.js';
import { errorOf, isState, State } from '../states/state.js';
import { Annotation, isAnnotation } from '../collections/annotation.js';
import { isFutureList, type RunFutureList } from './future-list.js';
import { isFuture, type RunFuture, whenAllEnded } from './future.js';

type Source = RunFuture | RunFutureList | State;

/** The futures and states in a value. */
interface Dependencies {
  sources: Source[];
  /** Those of them that are not under `allowFailure`. */
  required: Source[];
}

const isPrimitive = (value: unknown): boolean => typeof value !== 'object' || value === null;

/** `undefined` when the values hold nothing to resolve, which is the common case. */
export function findDependencies(values: readonly unknown[]): Dependencies | undefined {
  if (values.every(isPrimitive)) return undefined;
  let found: Dependencies | undefined;
  const search = (value: unknown, isRequired: boolean): void =>
    visitCollection(value, (leaf) => {
      if (isAnnotation(leaf)) {
        found ??= { sources: [], required: [] };
        if (leaf.kind !== 'quote') search(leaf.value, isRequired && leaf.kind !== 'allowFailure');
      } else if (isFuture(leaf) || isFutureList(leaf) || isState(leaf)) {
        found ??= { sources: [], required: [] };
        found.sources.push(leaf);
        if (isRequired) found.required.push(leaf);
      }
    });
  search(values, true);
  return found;
}

/** Call only when every list among the sources is expanded. */
export function futuresOf(sources: readonly Source[]): RunFuture[] {
  return sources.flatMap((source) => (isFutureList(source) ? source.futures! : isFuture(source) ? [source] : []));
}

export function whenExpanded(sources: readonly unknown[], listener: () => void): void {
  const lists = sources.filter(isFutureList);
  let open = lists.length + 1;
  const countDown = (): void => void (--open === 0 && listener());
  for (const list of lists) list.whenExpanded(countDown);
  countDown();
}

export function whenResolvable(sources: readonly Source[], listener: () => void): void {
  whenExpanded(sources, () => whenAllEnded(futuresOf(sources), listener));
}

/** The NotReady state of a run with these dependencies, if one that it requires did not complete. */
export function notReadyState({ required }: Dependencies): State | undefined {
  const future = futuresOf(required).find(({ ended }) => !ended!.isCompleted());
  const state = future?.ended ?? required.filter(isState).find((candidate) => !candidate.isCompleted());
  if (!state) return undefined;
  const upstream = future ? `Upstream run "${future.name}" (${future.id})` : 'An upstream state';
  const message = `${upstream} did not complete: it is ${state.name}. Wrap it in allowFailure() to run all the same.`;
  // The first cause is enough, and a long chain of them would be too deep to serialize.
  const error = errorOf(state);
  const cause = error instanceof UpstreamError ? error.cause : error;
  return new State('PENDING', { name: 'NotReady', message, data: new UpstreamError(message, { cause }) });
}

const valueOf = (state: State): unknown => state.result({ raiseOnFailure: false });

/** A copy of the collections in `value`, so that the caller's later changes do not reach a run that is still waiting. */
export function snapshot<T>(value: T): T {
  return transformCollection(value, (leaf) =>
    isAnnotation(leaf) ? new Annotation(leaf.kind, snapshot(leaf.value)) : leaf,
  ) as T;
}

/** Replaces ended futures by their values or errors, and so states too unless they are to be kept. */
export function resolveInputs<T>(value: T, { keepStates = false } = {}): T {
  const replace = (leaf: unknown): unknown => {
    if (isAnnotation(leaf)) return leaf.kind === 'quote' ? leaf.value : resolveInputs(leaf.value);
    if (isFuture(leaf)) return valueOf(leaf.ended!);
    if (isFutureList(leaf)) return leaf.futures!.map((future) => valueOf(future.ended!));
    return isState(leaf) && !keepStates ? valueOf(leaf) : leaf;
  };
  return transformCollection(value, replace, { reuseUnchanged: true }) as T;
}
