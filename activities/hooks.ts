import type { Hooks } from '../src/core/definitions/options.js';
import { messageOf } from '../src/util/errors.js';
import { writeLog } from '../src/platform/logging/log.js';
import type { State } from '../src/core/states/state.js';
import { currentContext, logSourceOf } from './context.js';

/** Runs hooks in order. One that throws is logged; it changes no state and stops no other hook. */
export async function runHooks<Run>(
  name: string,
  hooks: Hooks<Run> | undefined,
  run: Run,
  state: State,
): Promise<void> {
  for (const hook of [hooks ?? []].flat()) {
    try {
      await hook({ run, state });
    } catch (err) {
      const args = [{ err }, `An ${name} hook failed: ${messageOf(err)}`];
      writeLog({ level: 'error', args }, logSourceOf(currentContext()));
    }
  }
}
