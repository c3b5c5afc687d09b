import { entityType } from '../../core/entities/entity-type.js';
import type { EventFilter } from './match.js';
import type { TenutoEvent } from './types.js';

/** Published only by an automation that has had a MiB of firings whose runs have yet to start. */
export type SubscriberSummary = { pendingRunBytes: number };

/** An automation's workflow, as emitters see it. */
export const SUBSCRIBER = entityType<{ operations: { receive(events: TenutoEvent[]): void } }>('tenuto-automation');

export type Route = { deployment: string; name: string; filters: EventFilter[] };

/** A blob of routes, and for how many deployments it speaks. */
export type RoutePage = { id: string; deployments: number };

/** The state of the routes' workflow, and its summary. Until it outgrows the memo, it is as 0.1.0 has it. */
export interface RouteTable {
  version: 1;
  /** Those that have changed since the last page was written. */
  routes: Route[];
  /** Oldest first. */
  pages?: RoutePage[];
  /** The deployments that have lost their routes since then. */
  removed?: string[];
}

/** Stands in `routes` for all that is on pages, since emitters of 0.1.0 know only that list. No deployment has this id. */
export const RELAY = { deployment: 'tenuto', name: 'relay' };

export const EVENT_RELAY = 'tenuto-event-relay';

export interface RouteActivities {
  writeRoutePage(table: RouteTable): Promise<RoutePage[]>;
  relayEvents(events: TenutoEvent[]): Promise<void>;
}

/** Which automation wants which events. Emitters read its summary; no event passes through it. */
export const ROUTES = entityType<{
  operations: { replace(input: { deployment: string; routes: Route[] }): void };
  summary: RouteTable;
}>('tenuto-event-routes');

/** An emitter uses routes that it read at most this long ago, so a change is known everywhere after this time. */
export const ROUTES_LEASE_MS = 500;

export const automationId = ({ deployment, name }: { deployment: string; name: string }): string =>
  `${deployment}/${name}`;
