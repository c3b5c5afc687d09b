import { isPromised } from '../../src/core/futures/final-state.js';
import type { ActiveTask } from './active-task.js';

function collect(generator: Generator, run: ActiveTask): unknown[] {
  const values: unknown[] = [];
  for (const value of generator) {
    if (run.stopped) throw run.signal.reason;
    values.push(value);
  }
  return values;
}

async function collectAsync(generator: AsyncGenerator, run: ActiveTask): Promise<unknown[]> {
  const values: unknown[] = [];
  for await (const value of generator) {
    // Leaving the loop ends the generator, and runs its finally blocks.
    if (run.stopped) throw run.signal.reason;
    values.push(value);
  }
  return values;
}

/** What a task's function returned. A generator is run to its end, within the attempt, for the values that it yields. */
export function withYieldedValues(returned: unknown, run: ActiveTask): unknown {
  if (typeof returned !== 'object' || returned === null) return returned;
  if (isPromised(returned)) return Promise.resolve(returned).then((value) => withYieldedValues(value, run));
  const tag = (returned as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
  if (tag === 'Generator') return collect(returned as Generator, run);
  return tag === 'AsyncGenerator' ? collectAsync(returned as AsyncGenerator, run) : returned;
}
