import { AsyncLocalStorage, patched, workflowInfo } from '@temporalio/workflow';
import type { Target } from '../../src/core/definitions/definition.js';
import { leaseLost, refusalError, slotTimeout } from '../../src/features/limits/errors.js';
import type { Grant, SlotRefusal } from '../../src/features/limits/protocol.js';
import type { HeldSlots, SlotAsk } from '../../src/features/limits/slot-options.js';
import { type Engine, skipsCalls } from '../engine/engine.js';
import { abortable } from '../flow/skipped-calls.js';
import type { Holds } from './holds.js';
import { waitBriefly } from './short-waits.js';
import { HOLD_PREFIX } from './slots.js';

/** What the journal keeps of a call. */
type SlotCallOutcome = { type: 'granted' | 'timeout' } | SlotRefusal;

interface SlotCallDeps {
  engine: Pick<Engine, 'journal' | 'alarms' | 'prepared' | 'isStopping' | 'currentShield'>;
  holds: Holds;
}

// Made on first use, since every store in the process slows every promise down.
let enclosing: InstanceType<typeof AsyncLocalStorage<string[]>> | undefined;
let count = 0;

/** Its marker keeps the run from workers of 0.1.0, which would not wait for a grant's time. */
const grantsAhead = (): boolean => patched('tenuto-grants-ahead');

/** Marks a call with the slots that it must not start without. */
export function guarded<T extends Target>(target: T): T {
  const guards = enclosing?.getStore();
  return guards ? { ...target, guards } : target;
}

/** `concurrency` and `rateLimit` in a flow. */
export async function withSlotsInFlow<T>(
  deps: SlotCallDeps,
  ask: SlotAsk,
  fn: (held: HeldSlots) => T,
): Promise<Awaited<T>> {
  const { engine, holds } = deps;
  const { journal } = engine;
  const outer = enclosing?.getStore() ?? [];
  const [key, outcome] = await abortable(take(deps, ask, outer));
  if (outcome.type === 'timeout') throw slotTimeout(ask.keys, ask.timeoutSeconds!);
  if (outcome.type === 'refused') throw refusalError(outcome, ask.occupy);
  const lease = new AbortController();
  if (ask.spend) return await fn({ signal: lease.signal });

  // The flow can see the loss, so that too goes through the journal.
  const loss = journal.call(`lost ${key}`, () => lease.abort(leaseLost(ask.keys)));
  let isLossRecorded = !loss.isLive;
  holds.listen(key, {
    lost() {
      if (!isLossRecorded) journal.finish(loss.key, null);
      isLossRecorded = true;
    },
  });
  enclosing ??= new AsyncLocalStorage();
  try {
    return await enclosing.run([...outer, key], fn, { signal: lease.signal });
  } finally {
    journal.forget(loss.key);
    holds.release(key);
  }
}

function take(
  { engine, holds }: SlotCallDeps,
  { timeoutSeconds, maxWaitMs, ...wanted }: SlotAsk,
  outer: string[],
): Promise<[string, SlotCallOutcome]> {
  const { journal, alarms } = engine;
  return new Promise((resolve) => {
    if (skipsCalls(engine)) return;
    const { key, isLive } = journal.call<SlotCallOutcome>('slots', (outcome) => resolve([key, outcome]));
    if (!isLive) return;
    let withdrawTimeout: (() => void) | undefined;
    const end = (outcome: SlotCallOutcome): void => {
      withdrawTimeout?.();
      journal.finishSoon(key, outcome);
    };
    const timeOut = (): void => {
      holds.release(key);
      end({ type: 'timeout' });
    };
    const pass = ({ at, waitMs }: Grant): void => {
      if (!waitMs || !grantsAhead()) return end({ type: 'granted' });
      withdrawTimeout?.();
      waitBriefly(alarms, at + waitMs, () => end({ type: 'granted' }));
    };
    // The slots were granted while the flow was being replayed.
    if (holds.get(key)?.wasGranted) return end({ type: 'granted' });
    holds.listen(key, {
      waiting() {
        const { deadline } = holds.get(key)!;
        if (deadline === undefined) return;
        withdrawTimeout ??= alarms.at(deadline, timeOut, 'Slot timeout');
      },
      settled: (decision) => (decision.type === 'granted' ? pass(decision) : end(decision)),
    });
    const { runId, workflowId: flowRunId } = workflowInfo();
    const inside = outer.flatMap((other) => holds.get(other)?.request.id ?? []);
    count++;
    const request = {
      ...wanted,
      maxWaitMs: maxWaitMs && grantsAhead() ? maxWaitMs : undefined,
      // Not a random id: the flow's random numbers must not depend on which calls are replayed.
      id: `${HOLD_PREFIX}${runId}:${count}`,
      name: engine.prepared?.flowRun.name ?? flowRunId,
      flowRunId,
      inside: inside.length > 0 ? inside : undefined,
    };
    holds.ask(key, {
      request,
      deadline: timeoutSeconds === undefined ? undefined : Date.now() + timeoutSeconds * 1000,
    });
  });
}
