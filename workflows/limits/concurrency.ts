import { AsyncLocalStorage, workflowInfo } from '@temporalio/workflow';
import type { Target } from '../../src/core/definitions/definition.js';
import { leaseLost, refusalError, slotTimeout } from '../../src/features/limits/errors.js';
import type { SlotRefusal } from '../../src/features/limits/protocol.js';
import type { HeldSlots, SlotAsk } from '../../src/features/limits/slot-options.js';
import type { Engine } from '../engine/engine.js';
import { HOLD_PREFIX } from './slots.js';

/** What the journal keeps of a call. */
type Outcome = { type: 'granted' | 'timeout' } | SlotRefusal;

// Made on first use, since every store in the process slows every promise down.
let enclosing: InstanceType<typeof AsyncLocalStorage<string[]>> | undefined;
let count = 0;

/** Marks a call with the slots that it must not start without. */
export function guarded<T extends Target>(target: T): T {
  const guards = enclosing?.getStore();
  return guards ? { ...target, guards } : target;
}

/** `concurrency` and `rateLimit` in a flow. */
export async function withSlotsInFlow<T>(
  engine: Engine,
  ask: SlotAsk,
  fn: (held: HeldSlots) => T,
): Promise<Awaited<T>> {
  const { journal, slots } = engine;
  const outer = enclosing?.getStore() ?? [];
  const [key, outcome] = await take(engine, ask, outer);
  if (outcome.type === 'timeout') throw slotTimeout(ask.keys, ask.timeoutSeconds!);
  if (outcome.type === 'refused') throw refusalError(outcome, ask.occupy);
  const lease = new AbortController();
  if (ask.spend) return await fn({ signal: lease.signal });

  // The flow can see the loss, so that too goes through the journal.
  const loss = journal.call(`lost ${key}`, () => lease.abort(leaseLost(ask.keys)));
  let isTold = !loss.isLive;
  slots.holds.listen(key, {
    lost() {
      if (!isTold) journal.finish(loss.key, null);
      isTold = true;
    },
  });
  try {
    return await (enclosing ??= new AsyncLocalStorage()).run([...outer, key], fn, { signal: lease.signal });
  } finally {
    journal.forget(loss.key);
    slots.holds.release(key);
  }
}

function take(engine: Engine, { timeoutSeconds, ...wanted }: SlotAsk, outer: string[]): Promise<[string, Outcome]> {
  const { journal, alarms } = engine;
  const { holds } = engine.slots;
  return new Promise((resolve) => {
    if (engine.isStopping) return;
    const { key, isLive } = journal.call<Outcome>('slots', (outcome) => resolve([key, outcome]));
    if (!isLive) return;
    let withdrawTimeout: (() => void) | undefined;
    const end = (outcome: Outcome): void => {
      withdrawTimeout?.();
      journal.finishSoon(key, outcome);
    };
    // Its turn came while the flow was being replayed.
    if (holds.get(key)?.wasGranted) return end({ type: 'granted' });
    holds.listen(key, {
      waiting() {
        const { deadline } = holds.get(key)!;
        if (deadline === undefined) return;
        withdrawTimeout ??= alarms.at(deadline, () => (holds.release(key), end({ type: 'timeout' })), 'Slot timeout');
      },
      settled: (verdict) => end(verdict.type === 'granted' ? { type: 'granted' } : verdict),
    });
    const { runId, workflowId: flowRunId } = workflowInfo();
    const inside = outer.flatMap((other) => holds.get(other)?.request.id ?? []);
    const request = {
      ...wanted,
      // Not a random id: the flow's random numbers must not depend on which calls are replayed.
      id: `${HOLD_PREFIX}${runId}:${++count}`,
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
