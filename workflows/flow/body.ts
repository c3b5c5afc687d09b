import { type CancellationScope, ContinueAsNew } from '@temporalio/workflow';
import type { Body } from '../../src/core/definitions/definition.js';
import { isPromised, stateOfReturned, statesInList } from '../../src/core/futures/final-state.js';
import { CancelledRunError } from '../../src/core/states/errors.js';
import { Cancelled, failedWith } from '../../src/core/states/factories.js';
import type { State } from '../../src/core/states/state.js';
import { whenQuiet } from '../engine/commands.js';
import type { Engine } from '../engine/engine.js';
import { printFromFlow } from '../engine/sinks.js';
import type { Timers } from '../engine/timers.js';
import { createConsole } from './console.js';
import { explainReturnedNothing, withStates } from './outcomes.js';
import { TimerHandle } from './timer-handle.js';

type BodyEngine = Pick<Engine, 'journal' | 'flowRun' | 'scope' | 'hasUnsettledCalls'>;

/** Sends the globals that a flow may use through the journal. Each run has globals of its own. */
function replaceGlobals(engine: BodyEngine, timers: Timers): void {
  const pending = new Map<number, TimerHandle>();
  let count = 0;
  Object.assign(globalThis, {
    console: createConsole((...print) => printFromFlow(engine, ...print)),
    setTimeout(callback: Body, ms = 0, ...args: unknown[]): TimerHandle {
      count++;
      const id = count;
      function start(): () => void {
        const stop = timers.start(Math.max(1, Number(ms) || 0) / 1000, () => {
          pending.delete(id);
          callback(...args);
        });
        pending.set(id, handle);
        return () => {
          if (pending.delete(id)) stop();
        };
      }
      const handle = new TimerHandle(id, start);
      return handle.refresh();
    },
    clearTimeout(timer: number | { close?(): void } | null): void {
      // As in Node, it clears an interval too.
      (typeof timer === 'object' ? timer : pending.get(timer))?.close?.();
    },
  });
}

async function drain({ scope }: BodyEngine): Promise<void> {
  for (let drained = scope.drained(); drained; drained = scope.drained()) {
    await drained;
    // The flow may submit another run when the last one ends.
    await whenQuiet();
  }
}

async function callFlow(engine: BodyEngine, fn: Body, parameters: unknown): Promise<State> {
  let state: State | undefined;
  let value: unknown;
  try {
    const returned = fn(parameters);
    value = isPromised(returned) ? await returned : returned;
    if (value !== undefined) state = await stateOfReturned(value);
    const states = state && !state.isCompleted() ? statesInList(value) : [];
    if (states.length > 0) state = withStates(state!, states);
  } catch (error) {
    if (error instanceof ContinueAsNew) throw error;
    state = error instanceof CancelledRunError ? Cancelled({ message: error.message, data: error }) : failedWith(error);
  }
  await drain(engine);
  while (engine.hasUnsettledCalls) await whenQuiet(() => !engine.hasUnsettledCalls).then(() => drain(engine));
  if (engine.scope.isSubflow) engine.scope.resultAssets = engine.scope.lineage?.assetsOfResult(value);
  if (state) return state;
  const { tally, endedRuns } = engine.scope;
  const combined = tally.state();
  return combined.isCompleted() ? combined : explainReturnedNothing(combined, endedRuns.states, endedRuns.failed);
}

/** Calls the flow function in the journal's first turn, and gives the state that its result or error means. */
export function runFlowBody(
  { engine, timers }: { engine: BodyEngine; timers: Timers },
  fn: Body,
  parameters: unknown,
  scope: CancellationScope,
): Promise<State> {
  replaceGlobals(engine, timers);
  return new Promise((resolve) => {
    const { key, isLive } = engine.journal.call('start', () =>
      resolve(scope.run(() => callFlow(engine, fn, parameters))),
    );
    if (isLive) engine.journal.finish(key, null);
  });
}
