import { UsageError } from '../../util/errors.js';
import type { GovernedRun, RunInfo } from '../runs/run-info.js';
import { type State, STATE_TYPES, type StateType } from '../states/state.js';
import { didYouMean, rejectUnknownKeys } from '../../util/suggest.js';

/** Every state type, and `null` for a run that has no state yet. */
const ALL_STATES: readonly (StateType | null)[] = [...STATE_TYPES, null];

/** One change of state, as one rule sees it. The rule's three hooks get the same object. */
export interface Transition<Run extends RunInfo = RunInfo> {
  readonly run: GovernedRun<Run>;
  readonly initialState: State | undefined;
  /** As the rules so far have left it; `undefined` once one has delayed or aborted the transition. */
  readonly proposedState: State | undefined;
  /** The state that was committed. Set only in `after` and `cleanup`. */
  readonly validatedState: State | undefined;
  /** Commits `state` in place of the proposed one. */
  reject(state: State, reason: string): void;
  /** Commits nothing. The state is proposed again after `seconds`. */
  delay(seconds: number, reason: string): void;
  /** Commits nothing, and the run goes no further. */
  abort(reason: string): void;
  /** Changes the proposed state's name but not its type, so no other rule is affected. */
  rename(name: string): void;
}

type RuleHook<Run extends RunInfo> = (transition: Transition<Run>) => unknown;

export interface TransformOptions<Run extends RunInfo = RunInfo> {
  name: string;
  before?: RuleHook<Run>;
  after?: RuleHook<Run>;
}

export interface RuleOptions<Run extends RunInfo = RunInfo> extends TransformOptions<Run> {
  /** Default: all states. */
  from?: readonly (StateType | null)[];
  /** Default: all states. */
  to?: readonly (StateType | null)[];
  /** Runs in place of `after` when a later rule changed the transition, to undo what `before` did. */
  cleanup?: RuleHook<Run>;
  /** Whether the rule also governs forced transitions. */
  forced?: boolean;
}

export interface Rule<Run extends RunInfo = RunInfo> extends RuleOptions<Run> {
  /** Set by `defineTransform`. */
  readonly universal?: boolean;
}

function check<Run extends RunInfo>(options: RuleOptions<Run>, keys: string[]): void {
  if (typeof options?.name !== 'string' || !options.name) throw new UsageError('A rule needs a "name".');
  const owner = `Rule "${options.name}"`;
  rejectUnknownKeys(options, keys, owner);
  for (const types of [options.from ?? [], options.to ?? []]) {
    if (!Array.isArray(types)) throw new UsageError(`${owner} needs lists of state types in "from" and "to".`);
    const unknown = (types as StateType[]).find((type) => !ALL_STATES.includes(type));
    if (unknown === undefined) continue;
    throw new UsageError(`${owner} names the unknown state type "${unknown}".${didYouMean(unknown, STATE_TYPES)}`);
  }
}

export function defineRule<Run extends RunInfo = RunInfo>(options: RuleOptions<Run>): Rule<Run> {
  check(options, ['name', 'from', 'to', 'before', 'after', 'cleanup', 'forced']);
  return { ...options };
}

/** Bookkeeping that runs on every transition that commits a state, forced ones too. It never fizzles. */
export function defineTransform<Run extends RunInfo = RunInfo>(options: TransformOptions<Run>): Rule<Run> {
  check(options, ['name', 'before', 'after']);
  return { ...options, universal: true };
}
