import type { State } from '../../src/core/states/state.js';
import type { StateRecord } from '../../src/core/states/record.js';
import type { HookName, Step } from '../../src/features/transactions/run-protocol.js';
import { truncate } from '../../src/util/well-formed.js';

const MAX_NAMED = 5;
/** Leaves room for the names in a state's record. */
const MAX_OWN_MESSAGE_LENGTH = 1000;

type Summary = { named: string[]; count: number };

/** The hooks that failed for good in a run and in its subflows, for its final state. */
export class FailedHooks {
  private readonly summary: Summary = { named: [], count: 0 };

  add(hook: HookName, { name, task }: Step, error: string): void {
    this.merge({ named: [`The ${hook} of task "${task}" (run ${name}) failed: ${error}`], count: 1 });
  }

  addOfSubflow(state: StateRecord | undefined): void {
    const summary = state?.details?.failedHooks as Summary | undefined;
    if (summary) this.merge(summary);
  }

  nameIn(state: State): State {
    const { named, count } = this.summary;
    if (count === 0) return state;
    const own = state.message === undefined ? [] : [truncate(state.message, MAX_OWN_MESSAGE_LENGTH)];
    const more = count > named.length ? [`${count - named.length} more hooks failed`] : [];
    const sentences = [...own, ...named, ...more].map((text) => (/[.!?]$/.test(text) ? text : `${text}.`));
    return state.with({ message: sentences.join(' '), details: { ...state.details, failedHooks: this.summary } });
  }

  private merge({ named, count }: Summary): void {
    this.summary.named = [...this.summary.named, ...named].slice(0, MAX_NAMED);
    this.summary.count += count;
  }
}
