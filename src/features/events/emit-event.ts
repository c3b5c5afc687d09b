import { side } from '../../core/side.js';
import type { EmitResult, EventInput } from './types.js';

declare module '../../core/side.js' {
  interface Side {
    emit(event: EventInput): Promise<EmitResult>;
  }
}

/**
 * Emits an event, from a flow, a task or a script. It resolves when the event is stored and is with every trigger that
 * wants it. A run's events name that run among their related resources.
 *
 * @example
 * ```ts
 * import { emitEvent } from 'tenuto';
 *
 * await emitEvent({
 *   event: 'order.paid',
 *   resource: { 'prefect.resource.id': 'order.7' },
 *   payload: { items: 3 },
 * });
 * ```
 */
export function emitEvent(event: EventInput): Promise<EmitResult> {
  return side().emit(event);
}
