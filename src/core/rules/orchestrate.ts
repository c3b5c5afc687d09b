/*
 * A transition passes through a policy's rules like a call through nested brackets. On the way in, each rule that
 * covers the two state types runs `before`, unless an earlier rule has already changed the proposed type. Then the
 * state that is left, if any, is committed. On the way out, in reverse, each rule that ran gets `after`, or `cleanup`
 * if a later rule changed the type under it: the rule has fizzled. A rule never fizzles by its own change.
 */
import { UsageError } from '../../util/errors.js';
import type { FlowRunInfo, GovernedRun, RunInfo } from '../runs/run-info.js';
import { isState, type State, type StateType } from '../states/state.js';
import type { Rule, RunSettings, Transition } from './rule.js';

/** ACCEPT commits the proposed state, and REJECT another. WAIT and ABORT commit nothing. */
export type OrchestrationStatus = 'ACCEPT' | 'REJECT' | 'WAIT' | 'ABORT';

/** What a policy made of a proposed state. */
export interface OrchestrationResult {
  /** ACCEPT, unless a rule called `reject`, `delay` or `abort`. */
  status: OrchestrationStatus;
  /** What was committed: nothing on WAIT and ABORT. */
  state: State | undefined;
  /** What the rule gave to `reject`, `delay` or `abort`. */
  reason?: string;
  /** On WAIT: how long until the state should be proposed again. */
  delaySeconds?: number;
}

interface RuleInputs {
  /** What rules get as `runSettings`. Default: none. */
  readonly runSettings?: RunSettings;
  /** What rules get as `flowRun`. */
  readonly flowRun?: FlowRunInfo | undefined;
}

export type OrchestratedRun<Run extends RunInfo> = Run &
  RuleInputs & {
    /** The run's current state, which `orchestrate` replaces. */
    state: State | undefined;
  };

interface Progress extends OrchestrationResult {
  isClosed: boolean;
  validated?: State;
}

class RuleTransition<Run extends RunInfo> implements Transition<Run> {
  /** The proposed type that this rule expects to find on the way out. */
  expectedType: StateType | undefined;

  constructor(
    readonly rule: Rule<Run>,
    readonly run: GovernedRun<Run> & RuleInputs,
    readonly initialState: State | undefined,
    private readonly progress: Progress,
  ) {
    this.expectedType = progress.state?.type;
  }

  get runSettings(): RunSettings {
    return this.run.runSettings ?? {};
  }

  get flowRun(): FlowRunInfo | undefined {
    return this.run.flowRun;
  }

  get proposedState(): State | undefined {
    return this.progress.state;
  }

  get validatedState(): State | undefined {
    return this.progress.validated;
  }

  // Getters, so that a hook may take these apart: `before({ reject }) { … }`.
  get reject(): Transition['reject'] {
    return (state, reason) => {
      if (!isState(state)) throw new UsageError(`Rule "${this.rule.name}" must give reject() a state, then a reason.`);
      this.change({ status: 'REJECT', state, reason });
    };
  }

  get delay(): Transition['delay'] {
    return (delaySeconds, reason) => {
      if (!(delaySeconds >= 0 && delaySeconds < Infinity)) {
        throw new UsageError(`Rule "${this.rule.name}" must give delay() a number of seconds, then a reason.`);
      }
      this.change({ status: 'WAIT', state: undefined, reason, delaySeconds });
    };
  }

  get abort(): Transition['abort'] {
    return (reason) => this.change({ status: 'ABORT', state: undefined, reason });
  }

  get rename(): Transition['rename'] {
    return (name) => this.change({ state: this.progress.state?.with({ name }) });
  }

  private change(change: Partial<OrchestrationResult>): void {
    if (this.progress.isClosed) {
      throw new UsageError(`Rule "${this.rule.name}" changed a transition that is over. Do that in its "before" hook.`);
    }
    Object.assign(this.progress, change);
    this.expectedType = change.state?.type;
  }
}

/**
 * Proposes a state for a run, and commits to `run.state` what the policy makes of it. A forced transition skips all but
 * transforms and rules marked `forced`. When a hook throws, the other rules still get `after` or `cleanup`.
 *
 * @example
 * ```ts
 * import { defineRule, orchestrate, Running } from 'tenuto/rules';
 *
 * const closed = defineRule({ name: 'Closed', before: ({ abort }) => abort('Closed today.') });
 * const run = { id: '1', name: 'test', tags: [], runCount: 0, state: undefined };
 * const { status } = await orchestrate(run, Running(), [closed]); // 'ABORT'
 * ```
 */
export async function orchestrate<Run extends RunInfo>(
  run: OrchestratedRun<Run>,
  proposed: State,
  policy: readonly Rule<Run>[],
  {
    force = false,
  }: {
    /** Skips all but transforms and rules marked `forced`. Default false. */
    force?: boolean;
  } = {},
): Promise<OrchestrationResult> {
  const initial = run.state;
  const progress: Progress = { status: 'ACCEPT', state: proposed, isClosed: false };
  const entered: RuleTransition<Run>[] = [];
  const errors: unknown[] = [];

  for (const rule of policy) {
    if (!progress.state) break;
    if (!rule.universal) {
      if (progress.state.type !== proposed.type || (force && !rule.forced)) continue;
      if (rule.from?.includes(initial?.type ?? null) === false || rule.to?.includes(proposed.type) === false) continue;
    }
    const transition = new RuleTransition(rule, run, initial, progress);
    try {
      // Most hooks are synchronous, and a large map would pay for each needless await.
      const pending = rule.before?.(transition);
      if (pending) await pending;
      entered.push(transition);
    } catch (error) {
      errors.push(error);
      progress.state = undefined;
    }
  }

  progress.isClosed = true;
  if (progress.state) {
    progress.validated = progress.state;
    run.state = progress.state;
  }

  for (const transition of entered.reverse()) {
    const { rule } = transition;
    const holds = rule.universal ? progress.state : transition.expectedType === progress.state?.type;
    try {
      const pending = holds ? rule.after?.(transition) : rule.cleanup?.(transition);
      if (pending) await pending;
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
  return {
    status: progress.status,
    state: progress.state,
    reason: progress.reason,
    delaySeconds: progress.delaySeconds,
  };
}
