import type { State, StateType } from '../../core/states/state.js';
import type { StateChange } from './types.js';
import { truncate } from '../../util/well-formed.js';

const LONGEST_MESSAGE = 2000;

export function changeTo(state: State, from: StateType | undefined, runCount: number): StateChange {
  const message = state.message === undefined ? undefined : truncate(String(state.message), LONGEST_MESSAGE);
  return { at: Date.now(), type: state.type, name: state.name, message, from, runCount };
}
