import type { Transition } from '../../core/rules/rule.js';
import { Cancelled, failedWith } from '../../core/states/factories.js';
import { State, type StateType } from '../../core/states/state.js';
import { refusalError } from './errors.js';
import type { SlotRefusal } from './protocol.js';
import { AWAITING_SLOT } from './run-protocol.js';

export const awaitingSlot = (type: StateType = 'SCHEDULED'): State => new State(type, { name: AWAITING_SLOT });

/** Ends a run that was about to start, because the limiter has refused its slots. */
export function applyRefusal({ abort, reject }: Pick<Transition, 'abort' | 'reject'>, refusal: SlotRefusal): void {
  const error = refusalError(refusal);
  const { message } = error;
  if (refusal.reason === 'zero') abort(message);
  else reject(['full', 'replaced'].includes(refusal.reason) ? Cancelled({ message }) : failedWith(error), message);
}
