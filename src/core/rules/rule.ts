import { UsageError } from '../../util/errors.js';
import type { FlowRunInfo, GovernedRun, RunInfo } from '../runs/run-info.js';
import { type State, STATE_TYPES, type StateType } from '../states/state.js';
import { didYouMean, rejectUnknownKeys } from '../../util/suggest.js';

/** Every state type, and `null` for a run that has no state yet. */
const ALL_STATES: readonly (StateType | null)[] = [...STATE_TYPES, null];

/** The settings in force for a run, with what `with()` changed. One that was not given may be absent. */
export interface RunSettings {
  /** How many more attempts a failure gets. */
  readonly retries?: number | undefined;
  /** As the task gave it. For a flow, the delays as a list whose last one repeats, unless they depend on the error. */
  readonly retryDelaySeconds?:
    number | readonly number[] | ((retry: number, event?: { error: Error }) => number) | undefined;
  /** Only for a task: the fraction by which each delay is spread. */
  readonly retryJitter?: number | undefined;
  /** Only for a task: asks its `retryIf` about this run. */
  readonly retryIf?: ((event: { error: Error }) => boolean | Promise<boolean>) | undefined;
  /** For each attempt. */
  readonly timeoutSeconds?: number | undefined;
}

/** One change of state, as one rule sees it. The rule's three hooks get the same object. */
export interface Transition<Run extends RunInfo = RunInfo> {
  /** The run whose state is to change. */
  readonly run: GovernedRun<Run>;
  /** The run's retries and timeout. */
  readonly runSettings: RunSettings;
  /** The flow run that the run is, or belongs to; `undefined` for a task outside any flow. */
  readonly flowRun: FlowRunInfo | undefined;
  /** The state that the run is leaving; `undefined` if it has none yet. */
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

/** The name and hooks of a transform or a rule. */
export interface TransformOptions<Run extends RunInfo = RunInfo> {
  /** Names the rule in errors. It must not be empty. */
  name: string;
  /** Runs before the commit. Only this hook may change the transition. */
  before?: RuleHook<Run>;
  /** Runs after the commit, in the reverse order of the rules. A rule that delayed or aborted gets it too. */
  after?: RuleHook<Run>;
}

/** The transitions that a rule covers, and its hooks. */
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

/** Governs changes of state. Give it to a task or flow in `rules`. */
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

/**
 * Makes a rule for changes between the state types `from` and `to`. Throws a `UsageError` for a missing name, or an
 * unknown option or state type.
 *
 * @example
 * ```ts
 * import { Failed } from 'tenuto';
 * import { defineRule } from 'tenuto/rules';
 *
 * export const noEmptyResults = defineRule({
 *   name: 'NoEmptyResults',
 *   to: ['COMPLETED'],
 *   before({ proposedState, reject }) {
 *     if (proposedState?.data === '') reject(Failed(), 'The result is empty.');
 *   },
 * });
 * ```
 */
export function defineRule<Run extends RunInfo = RunInfo>(options: RuleOptions<Run>): Rule<Run> {
  check(options, ['name', 'from', 'to', 'before', 'after', 'cleanup', 'forced']);
  return { ...options };
}

/**
 * Bookkeeping that runs on every transition that commits a state, forced ones too. It never fizzles.
 *
 * @example
 * ```ts
 * import { defineTransform } from 'tenuto/rules';
 *
 * export const trace = defineTransform({
 *   name: 'Trace',
 *   after: ({ run, validatedState }) => console.log(run.name, validatedState?.name),
 * });
 * ```
 */
export function defineTransform<Run extends RunInfo = RunInfo>(options: TransformOptions<Run>): Rule<Run> {
  check(options, ['name', 'before', 'after']);
  return { ...options, universal: true };
}
