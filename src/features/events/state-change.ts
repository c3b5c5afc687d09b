import type { State, StateType } from '../../core/states/state.js';
import type { StateChange } from './types.js';

const LONGEST_MESSAGE = 2000;

export function changeTo(state: State, from: StateType | undefined, runCount: number): StateChange {
  const message = state.message === undefined ? undefined : String(state.message).slice(0, LONGEST_MESSAGE);
  return { at: Date.now(), type: state.type, name: state.name, message, from, runCount };
}
