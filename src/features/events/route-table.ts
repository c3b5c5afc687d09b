/*
 * The routes' workflow keeps the latest changes, which must fit its memo. When they outgrow it, they move to a page in
 * the blob store. A page never changes, so a process reads it once. The latest word on a deployment counts.
 */
import { utf8Bytes } from '../../util/fit-id.js';
import { RELAY, type Route, type RoutePage, type RouteTable } from './routes.js';

const MAX_RELAY_BYTES = 2000;

/** For each deployment, all its routes. An empty list overrules older pages. */
export type RoutesByDeployment = Map<string, Route[]>;

const isRelay = ({ deployment }: Route): boolean => deployment === RELAY.deployment;

export function latestChanges({ routes, removed = [] }: RouteTable): RoutesByDeployment {
  const changes: RoutesByDeployment = new Map(removed.map((deployment) => [deployment, []]));
  for (const route of routes) {
    if (!isRelay(route)) changes.set(route.deployment, [...(changes.get(route.deployment) ?? []), route]);
  }
  return changes;
}

export function withRoutes(table: RouteTable, deployment: string, routes: Route[]): RouteTable {
  const next = { ...table, routes: [...table.routes.filter((route) => route.deployment !== deployment), ...routes] };
  if (!table.pages?.length) return next;
  const removed = (table.removed ?? []).filter((other) => other !== deployment);
  return { ...next, removed: routes.length === 0 ? [...removed, deployment] : removed };
}

/** It lets through at least the events that `routes` want, going by their names. */
function relayRoute(routes: Route[]): Route {
  const filters = routes.flatMap((route) => route.filters);
  const lists = filters.map(({ events }) => events.filter((pattern) => !pattern.startsWith('!')));
  const names = [...new Set(lists.flat())];
  const wantsAll = lists.some((list) => list.length === 0) || utf8Bytes(JSON.stringify(names)) > MAX_RELAY_BYTES;
  return { ...RELAY, filters: [{ events: wantsAll ? [] : names, match: {}, matchRelated: [] }] };
}

/** The table once `pages` hold all of it. */
export function withPages({ routes }: RouteTable, pages: RoutePage[]): RouteTable {
  return { version: 1, routes: pages.length === 0 ? [] : [relayRoute(routes)], pages, removed: [] };
}

/** The table with what it lacks of an `older` one, which it has replaced. */
export function withOlderTable(table: RouteTable, older: RouteTable): RouteTable {
  const pages = [...(older.pages ?? []), ...(table.pages ?? [])];
  const relays = [...older.routes, ...table.routes].filter(isRelay);
  let merged: RouteTable = pages.length === 0 ? older : { ...older, pages };
  for (const [deployment, routes] of latestChanges(table)) merged = withRoutes(merged, deployment, routes);
  return relays.length === 0 ? merged : withRoutes(merged, RELAY.deployment, [relayRoute(relays)]);
}
