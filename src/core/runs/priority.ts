import { fitId } from '../../util/fit-id.js';
import { defineCheck, nonEmptyText, wholeNumber } from '../../util/validation/checks.js';
import { isWellFormed } from '../../util/well-formed.js';

/** Where a flow run's steps and tasks stand while they wait for a worker. Its subflows inherit both. */
export interface PriorityOptions {
  /** Lower numbers go first: 1 to 5, unless the server has more levels. Default: the parent run's, or else 3. */
  priority?: number;
  /** Within a priority, keys are served in turn, so that one tenant's backlog delays no other. Default: the parent run's. */
  fairnessKey?: string;
}

export const PRIORITY_CHECKS = {
  priority: wholeNumber(1),
  fairnessKey: defineCheck(
    'well-formed text that is not empty',
    (key) => nonEmptyText.accepts(key) && isWellFormed(key),
  ),
};

const MAX_PRIORITY = 2 ** 31 - 1;
const MAX_KEY_BYTES = 64;

/** Each of the two from the last source that has it. `undefined` if none has either. */
export function mergePriorities(...sources: (PriorityOptions | undefined)[]): PriorityOptions | undefined {
  const merged: PriorityOptions = {};
  for (const { priority, fairnessKey } of sources.filter((source) => source !== undefined)) {
    if (priority !== undefined) merged.priority = priority;
    if (fairnessKey !== undefined) merged.fairnessKey = fairnessKey;
  }
  return Object.keys(merged).length > 0 ? merged : undefined;
}

/** The option `priority` of Temporal's SDK. */
export function toTemporalPriority(options: PriorityOptions | undefined) {
  if (!options) return undefined;
  const { priority, fairnessKey } = options;
  return {
    priorityKey: priority && Math.min(priority, MAX_PRIORITY),
    fairnessKey: fairnessKey && fitId(fairnessKey, MAX_KEY_BYTES),
  };
}
