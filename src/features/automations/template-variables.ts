import { RESOURCE_ID, RESOURCE_NAME, RESOURCE_ROLE, type Resource, type TenutoEvent } from '../events/types.js';
import { isoTime } from './triggers/machines/machine.js';
import { SHORTHANDS } from './jinja/values.js';
import type { Variables } from './triggers/template.js';
import { automationId } from '../events/routes.js';
import type { PendingRun } from './types.js';

const resourceView = (resource: Resource) => ({
  ...resource,
  [SHORTHANDS]: {
    id: resource[RESOURCE_ID],
    name: resource[RESOURCE_NAME],
    role: resource[RESOURCE_ROLE],
    labels: resource,
    root: resource,
  },
});

function eventView({ causes: _causes, ...event }: TenutoEvent) {
  const related = event.related.map(resourceView);
  const roles = [...new Set(event.related.map((resource) => resource[RESOURCE_ROLE]))];
  const inRole = (role: string) => related.filter((_, index) => event.related[index]![RESOURCE_ROLE] === role);
  return {
    ...event,
    resource: resourceView(event.resource),
    related,
    [SHORTHANDS]: {
      resource_in_role: Object.fromEntries(roles.map((role) => [role, inRole(role)[0]])),
      resources_in_role: Object.fromEntries(roles.map((role) => [role, inRole(role)])),
    },
  };
}

function flowRunOf({ resource, related }: TenutoEvent) {
  const run = [resource, ...related].find((other) => other[RESOURCE_ID].startsWith('prefect.flow-run.'));
  return run && { id: run[RESOURCE_ID].slice('prefect.flow-run.'.length), name: run[RESOURCE_NAME] ?? null };
}

/** What the templates in a trigger's parameters can read, under Prefect's names. */
export function templateVariables({ events, labels, at, reason, action }: PendingRun): Variables {
  const event = events.at(-1);
  return {
    event: event ? eventView(event) : null,
    events: events.map(eventView),
    flow_run: (event && flowRunOf(event)) ?? null,
    labels,
    firing: { triggered: isoTime(at), triggering_labels: labels, reason },
    deployment: { id: action.deployment, name: action.deployment.split('/').at(-1) },
    automation: { id: automationId(action), name: action.name },
  };
}
