import type { EventFilter } from '../events/match.js';
import type { TenutoEvent } from '../events/types.js';
import { entityType } from '../system/entity-type.js';
import type { AutomationDefinition, AutomationReport } from './types.js';

/** One trigger of one deployment, keyed by its id. Emitters signal it directly. */
export const AUTOMATION = entityType<{
  operations: {
    /** `null` removes it. Runs that it already owes still start. */
    define(definition: AutomationDefinition | null): void;
    setPaused(paused: boolean): void;
    receive(events: TenutoEvent[]): void;
  };
  reads: { report(input: null): AutomationReport | null };
}>('tenuto-automation');

export type Route = { deployment: string; name: string; filters: EventFilter[] };

/** Which automation wants which events. Emitters read its summary; no event passes through it. */
export const ROUTES = entityType<{
  operations: { replace(input: { deployment: string; routes: Route[] }): void };
  summary: { version: 1; routes: Route[] };
}>('tenuto-event-routes');

/** An emitter goes by routes that it read at most this long ago, so a change is known everywhere after this time. */
export const ROUTES_LEASE_MS = 500;

export const automationId = ({ deployment, name }: { deployment: string; name: string }): string =>
  `${deployment}/${name}`;
