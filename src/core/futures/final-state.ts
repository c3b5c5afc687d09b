import { collectionKind } from '../collections/kinds.js';
import { UsageError } from '../../util/errors.js';
import { failedWith } from '../states/factories.js';
import { errorOf, isState, State } from '../states/state.js';
import { isFutureList } from './future-list.js';
import { isFuture } from './future.js';
import { findDependencies, resolveInputs, whenResolvable } from './inputs.js';

type Category = 'cancelled' | 'failed' | 'are not final';
/** In order of precedence. */
const CATEGORIES: Category[] = ['cancelled', 'failed', 'are not final'];

/** Combines many states into one: Cancelled if any is, else Failed if any did not complete, else Completed. */
export class StateTally {
  private total = 0;
  private readonly incomplete: Partial<Record<Category, { count: number; first: State; position: number }>> = {};

  add(state: State, position: number): void {
    this.total++;
    if (state.isCompleted()) return;
    const category = state.isCancelled() ? 'cancelled' : state.isFinal() ? 'failed' : 'are not final';
    this.incomplete[category] ??= { count: 0, first: state, position };
    const seen = this.incomplete[category];
    seen.count++;
    if (position < seen.position) Object.assign(seen, { first: state, position });
  }

  state(data?: unknown): State {
    const category = CATEGORIES.find((candidate) => this.incomplete[candidate]);
    if (!category) return new State('COMPLETED', { data, message: this.total ? 'All states completed.' : undefined });
    const { count, first } = this.incomplete[category]!;
    const message = `${count}/${this.total} states ${category}.`;
    return new State(category === 'cancelled' ? 'CANCELLED' : 'FAILED', { message, data: errorOf(first) });
  }
}

function statesIn(value: unknown): State[] {
  if (isFutureList(value)) return value.futures!.map((future) => future.ended!);
  if (isFuture(value)) return [value.ended!];
  return isState(value) ? [value] : [];
}

/** The states of a returned array, Set or map whose futures have ended. Any other value has none. */
export function statesInList(returned: unknown): State[] {
  const kind = collectionKind(returned);
  if (kind === 'array' || kind === 'set') return [...(returned as Iterable<unknown>)].flatMap(statesIn);
  return isFutureList(returned) ? statesIn(returned) : [];
}

const withValues = (value: unknown): unknown => resolveInputs(value, { keepStates: true });

function stateOfResolvable(returned: unknown): State {
  if (isState(returned)) {
    if (returned.isFinal()) return returned.with({ data: withValues(returned.data), time: Date.now() });
    if (returned.name === 'NotReady') return failedWith(errorOf(returned));
    return failedWith(new UsageError(`A run returned the state ${returned.name}. Return a final state, or a value.`));
  }
  const kind = collectionKind(returned);
  const isList = kind === 'array' || kind === 'set';
  const members = isList ? [...(returned as Iterable<unknown>)] : [returned];
  const states = members.flatMap(statesIn);
  if (states.length === 0) return new State('COMPLETED', { data: withValues(returned) });
  const tally = new StateTally();
  states.forEach((state, position) => tally.add(state, position));
  const values = withValues(members.map((member) => (isState(member) ? member.data : member))) as unknown[];
  return tally.state(kind === 'set' ? new Set(values) : isList ? values : values[0]);
}

/**
 * The state that a returned value stands for. A state is itself; futures and states, alone or in an array or Set, are
 * combined; anything else is Completed. Futures at any depth are replaced by their values.
 */
export function stateOfReturned(returned: unknown): State | Promise<State> {
  const dependencies = findDependencies(isState(returned) ? [returned, returned.data] : [returned]);
  if (!dependencies) return new State('COMPLETED', { data: returned });
  return new Promise<void>((done) => whenResolvable(dependencies.sources, done)).then(() =>
    stateOfResolvable(returned),
  );
}

/** Whether to await what a function returned. A future is left as it is, so that its state counts. */
export function isPromised(returned: unknown): returned is PromiseLike<unknown> {
  const then = (returned as { then?: unknown } | null | undefined)?.then;
  return typeof then === 'function' && !isFuture(returned) && !isFutureList(returned);
}
