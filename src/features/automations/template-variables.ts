import { RESOURCE_ID, RESOURCE_NAME, RESOURCE_ROLE, type Resource, type TenutoEvent } from '../events/types.js';
import { findResource } from './actions/targets.js';
import { type Firing, isoTime } from './triggers/machines/machine.js';
import { SHORTHANDS, withAttributes } from './jinja/values.js';
import type { Variables } from './triggers/template.js';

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

/** What templates know of a firing besides its events. */
export interface FiringContext {
  id: string;
  automation: { id: string; name: string };
  /** The one whose trigger this is. Without it, templates get the event's, and its `flow`. */
  deployment?: string;
  folded?: number;
  runUrl(id: string): string | undefined;
}

function stateOf(labels: Resource) {
  const label = (name: string) => labels[`prefect.state-${name}`];
  if (label('name') === undefined) return undefined;
  return { name: label('name'), type: label('type'), message: label('message'), timestamp: label('timestamp') };
}

function flowRunOf(event: TenutoEvent, { runUrl }: FiringContext) {
  const run = findResource(event, 'flow-run');
  if (!run) return null;
  const { id, labels } = run;
  return withAttributes({ id, name: labels[RESOURCE_NAME] ?? null }, { state: stateOf(labels), ui_url: runUrl(id) });
}

/** What an automation's templates can read, under Prefect's names. */
export function templateVariables({ events, labels, at, reason }: Firing, context: FiringContext): Variables {
  const { id, automation, folded = 0 } = context;
  const event = events.at(-1);
  const flow = event && findResource(event, 'flow')?.id;
  const deployment = context.deployment ?? (event && findResource(event, 'deployment')?.id);
  return {
    event: event ? eventView(event) : null,
    events: events.map(eventView),
    flow_run: event ? flowRunOf(event, context) : null,
    ...(context.deployment === undefined && { flow: flow === undefined ? null : { id: flow, name: flow } }),
    labels,
    firing: withAttributes({ triggered: isoTime(at), triggering_labels: labels, reason }, { id, folded }),
    deployment: deployment === undefined ? null : { id: deployment, name: deployment.split('/').at(-1) },
    automation,
  };
}
