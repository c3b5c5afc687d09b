import { entityType } from '../../core/entities/entity-type.js';
import type { EventFilter } from './match.js';
import type { TenutoEvent } from './types.js';

/** Published only by an automation that has had a MiB of firings whose runs have yet to start. */
export type SubscriberSummary = { pendingRunBytes: number };

/** An automation's workflow, as emitters see it. */
export const SUBSCRIBER = entityType<{ operations: { receive(events: TenutoEvent[]): void } }>('tenuto-automation');

export type Route = { deployment: string; name: string; filters: EventFilter[] };

/** Which automation wants which events. Emitters read its summary; no event passes through it. */
export const ROUTES = entityType<{
  operations: { replace(input: { deployment: string; routes: Route[] }): void };
  summary: { version: 1; routes: Route[] };
}>('tenuto-event-routes');

/** An emitter uses routes that it read at most this long ago, so a change is known everywhere after this time. */
export const ROUTES_LEASE_MS = 500;

export const automationId = ({ deployment, name }: { deployment: string; name: string }): string =>
  `${deployment}/${name}`;
