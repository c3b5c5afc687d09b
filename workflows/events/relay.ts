import {
  condition,
  continueAsNew,
  defineQuery,
  defineSignal,
  proxyActivities,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import { ENTITY_QUERY, ENTITY_SIGNAL, type ReadAnswer } from '../../src/core/entities/entity-type.js';
import type { RouteActivities } from '../../src/features/events/routes.js';
import type { TenutoEvent } from '../../src/features/events/types.js';

const EVENTS_AT_ONCE = 200;

// These events have been accepted, so every failure is retried.
const { relayEvents } = proxyActivities<RouteActivities>({
  startToCloseTimeout: '1m',
  retry: { maximumInterval: '10s' },
});

/** Passes on the events of 0.1.0's emitters, which cannot read pages of routes. They take it for an automation. */
export async function eventRelay(waiting: TenutoEvent[] = []): Promise<never> {
  setHandler(defineSignal<[string, TenutoEvent[]]>(ENTITY_SIGNAL), (name, events) => {
    if (name === 'receive') waiting.push(...events);
  });
  setHandler(defineQuery<ReadAnswer>(ENTITY_QUERY), () => ({ value: null }));
  while (!workflowInfo().continueAsNewSuggested) {
    await condition(() => waiting.length > 0 || workflowInfo().continueAsNewSuggested);
    if (waiting.length > 0) await relayEvents(waiting.splice(0, EVENTS_AT_ONCE));
  }
  return continueAsNew(waiting);
}
