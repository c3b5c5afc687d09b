/*
 * A task run takes the slots of each limiter in turn, and always in this order: its own `concurrency`, its tags, its own
 * `rateLimit`. It never waits for an earlier one while it holds a later one, so no two runs can wait for each other.
 * The rate comes last, since it must be spent when the run starts.
 */
import { declaredAsk } from '../../src/features/limits/declared-ask.js';
import type { DeclaredId, DeclaredLimitRef } from '../../src/features/limits/declared.js';
import type { SlotRequest } from '../../src/features/limits/protocol.js';
import { limitKey, type LimitKey } from '../../src/features/limits/types.js';
import type { ActiveTask, TaskSetup } from '../task/active-task.js';

/** What a run needs of one limiter. */
export interface WantedSlot extends Pick<SlotRequest, 'keys' | 'key' | 'declared'> {
  /** Absent for the shared limiter. */
  limiter?: DeclaredId;
}

const keysBySetup = new WeakMap<TaskSetup, LimitKey[]>();

export function limitKeysOf(setup: TaskSetup): LimitKey[] {
  if (!keysBySetup.has(setup))
    keysBySetup.set(
      setup,
      setup.tags.map((name) => limitKey({ kind: 'tag', name })),
    );
  return keysBySetup.get(setup)!;
}

function declaredSlot({ setup, taskName, args }: ActiveTask, option: DeclaredLimitRef['option']): WantedSlot[] {
  const given = setup.options[option];
  if (!given) return [];
  const { limiter, key, declared } = declaredAsk(
    { option, owner: 'task', name: taskName },
    given,
    { args },
    Date.now(),
  );
  return [{ limiter, keys: [], key, declared }];
}

/** In the order in which they are taken. Throws a `UsageError` if a key cannot be made. */
export function wantedSlots(run: ActiveTask, hasTagLimit: boolean): WantedSlot[] {
  const tags = hasTagLimit ? [{ keys: limitKeysOf(run.setup) }] : [];
  return [...declaredSlot(run, 'concurrency'), ...tags, ...declaredSlot(run, 'rateLimit')];
}
