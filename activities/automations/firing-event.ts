import type { Firing } from '../../src/features/automations/triggers/machines/machine.js';
import { createEvent } from '../../src/features/events/create-event.js';
import { type Cause, RESOURCE_ID, RESOURCE_NAME, type TenutoEvent } from '../../src/features/events/types.js';
import { digest } from '../../src/util/digest.js';
import type { JsonObject } from '../../src/util/json.js';

/** `key` makes the event's id, so that a repeated attempt gives no second event. */
type Source = Firing & { key: string; causes: Cause[]; automation: { id: string; name: string }; deployment?: string };

/** The event `prefect.automation.<name>`, which says what came of a firing. */
export function firingEvent(source: Source, name: string, more: JsonObject): TenutoEvent {
  const { key, causes, automation, deployment, reason, labels, events } = source;
  const resource = { [RESOURCE_ID]: `prefect.automation.${automation.id}`, [RESOURCE_NAME]: automation.name };
  const payload = { reason, triggering_labels: labels, triggering_event_id: events.at(-1)?.id ?? null, ...more };
  const draft = { id: `${digest(key)}.${name}`, event: `prefect.automation.${name}`, resource, payload };
  return { ...createEvent(draft, { deployment }), causes };
}
