import type { RunInfo } from '../runs/run-info.js';
import { Cancelled, failedWith } from '../states/factories.js';
import type { State } from '../states/state.js';
import { orchestrate, type OrchestratedRun } from './orchestrate.js';
import type { Rule } from './rule.js';

interface Orchestration<Run extends RunInfo> {
  policy: readonly Rule<Run>[];
  onRuleError(error: unknown): void;
}

/**
 * How the engine proposes a state. It never throws: a run that a rule aborts ends Aborted, and one whose rule throws
 * ends Failed. Returns the seconds to wait if a rule delayed the transition.
 */
export async function propose<Run extends RunInfo>(
  run: OrchestratedRun<Run> & Orchestration<Run>,
  state: State,
  force = false,
): Promise<number | undefined> {
  let ending: State;
  try {
    const result = await orchestrate<Run>(run, state, run.policy, { force });
    if (result.status !== 'ABORT') return result.delaySeconds;
    ending = Cancelled({ name: 'Aborted', message: result.reason });
  } catch (error) {
    run.onRuleError(error);
    ending = failedWith(error);
  }
  if (run.state?.isFinal()) return undefined;
  await orchestrate<Run>(run, ending, run.policy, { force: true }).catch((error: unknown) => run.onRuleError(error));
  if (!run.state?.isFinal()) run.state = ending;
  return undefined;
}
