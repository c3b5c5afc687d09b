import { type CancellationScope, ContinueAsNew } from '@temporalio/workflow';
import type { Body } from '../../src/core/definitions/definition.js';
import { isPromised, stateOfReturned } from '../../src/core/futures/final-state.js';
import { PRINT_LEVELS, type PrintMethod } from '../../src/core/run-logger.js';
import { CancelledRunError } from '../../src/core/states/errors.js';
import { Cancelled, failedWith } from '../../src/core/states/factories.js';
import type { State } from '../../src/core/states/state.js';
import { whenQuiet } from '../engine/commands.js';
import type { Engine } from '../engine/engine.js';
import { printFromFlow } from '../engine/sinks.js';

/** Sends the globals that a flow may use through the journal. Each run has globals of its own. */
function adoptGlobals(engine: Engine): void {
  const timeouts = new Map<number, () => void>();
  let count = 0;
  const print = (method: PrintMethod) => [method, (...args: unknown[]) => printFromFlow(engine, method, args)];
  Object.assign(globalThis, {
    console: Object.fromEntries((Object.keys(PRINT_LEVELS) as PrintMethod[]).map(print)) as unknown,
    setTimeout(callback: Body, ms = 0, ...args: unknown[]): number {
      const id = ++count;
      const fire = (): unknown => (timeouts.delete(id), callback(...args));
      timeouts.set(id, engine.startTimer(Math.max(1, Number(ms) || 0) / 1000, fire));
      return id;
    },
    clearTimeout(id: number): void {
      timeouts.get(id)?.();
      timeouts.delete(id);
    },
  });
}

async function drain({ scope }: Engine): Promise<void> {
  for (let drained; (drained = scope.drained());) {
    await drained;
    // What the flow does on hearing of the last run may be to submit another.
    await whenQuiet();
  }
}

async function callFlow(engine: Engine, fn: Body, parameters: unknown): Promise<State> {
  let state: State | undefined;
  let value: unknown;
  try {
    const returned = fn(parameters);
    value = isPromised(returned) ? await returned : returned;
    if (value !== undefined) state = await stateOfReturned(value);
  } catch (error) {
    if (error instanceof ContinueAsNew) throw error;
    state = error instanceof CancelledRunError ? Cancelled({ message: error.message, data: error }) : failedWith(error);
  }
  await drain(engine);
  while (engine.events.unsettled > 0) await whenQuiet(() => engine.events.unsettled === 0).then(() => drain(engine));
  if (engine.scope.isSubflow) engine.scope.resultAssets = engine.scope.lineage?.assetsOfResult(value);
  return state ?? engine.scope.tally.state();
}

/** Runs the flow function, in the journal's first turn, to the state that it stands for. */
export function runFlowBody(engine: Engine, fn: Body, parameters: unknown, scope: CancellationScope): Promise<State> {
  adoptGlobals(engine);
  return new Promise((resolve) => {
    const { key, isLive } = engine.journal.call('start', () =>
      resolve(scope.run(() => callFlow(engine, fn, parameters))),
    );
    if (isLive) engine.journal.finish(key, null);
  });
}
