import { automationId, type Route } from '../automations/entities.js';
import { type EventFilter, matchesPatterns, matchesResources } from './match.js';
import type { TenutoEvent } from './types.js';

/** Users choose event names, so there is no end to them. */
const NAMES_CACHED = 1000;

export type Listener = { automation: string; filter: EventFilter };

export class Router {
  private readonly listeners: Listener[];
  private readonly byName = new Map<string, Listener[]>();

  constructor(routes: Route[]) {
    this.listeners = routes.flatMap((route) =>
      route.filters.map((filter) => ({ automation: automationId(route), filter })),
    );
  }

  /** Those who may want an event of this name. If there are none, the event need not even be built. */
  listenersOf(name: string): Listener[] {
    let listeners = this.byName.get(name);
    if (listeners) return listeners;
    listeners = this.listeners.filter(({ filter }) => matchesPatterns(filter.events, name));
    if (this.byName.size < NAMES_CACHED) this.byName.set(name, listeners);
    return listeners;
  }

  /** The ids of the automations that want the event. */
  route(event: TenutoEvent): Set<string> {
    const wanting = this.listenersOf(event.event).filter(({ filter }) => matchesResources(filter, event));
    return new Set(wanting.map(({ automation }) => automation));
  }
}
