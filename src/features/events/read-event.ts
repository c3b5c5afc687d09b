import { anything, jsonObject, listOf, text } from '../../util/validation/checks.js';
import { FieldReader } from '../../util/validation/field-reader.js';
import { Problems } from '../../util/validation/problems.js';
import { UsageError } from '../../util/errors.js';
import { parseInstant } from '../schedules/parse-time.js';
import type { EventDraft } from './create-event.js';
import { toJsonObject } from './to-json.js';
import { type RelatedResource, type Resource, RESOURCE_ID, RESOURCE_ROLE } from './types.js';

const MAX_EVENT_BYTES = 1024 * 1024;
const MAX_RELATED = 500;

/** An event as a user gave it, checked. Its id is there only if they gave one. */
export type CheckedEvent = Omit<EventDraft, 'id'> & { id?: string };

function word(value: unknown): string {
  if (/^[^\p{Cc}]{1,500}$/u.test(text(value))) return value as string;
  throw new UsageError('It needs 1 to 500 characters, and no control character.');
}

function readResource(value: unknown, required: string[]): Resource {
  const problems = new Problems();
  const labels = Object.entries(jsonObject(value)).filter(([, label]) => label !== undefined);
  for (const [name, label] of labels) problems.check([name], () => text(label));
  const resource = Object.fromEntries(labels) as Resource;
  for (const name of required) if (!resource[name]) problems.add([], `It needs the label "${name}".`);
  problems.throwIfAny('The resource');
  return resource;
}

function readRelated(value: unknown): RelatedResource[] {
  const problems = new Problems();
  const list = listOf(anything)(value);
  if (list.length > MAX_RELATED) throw new UsageError(`An event has at most ${MAX_RELATED} related resources.`);
  const related = list.map((item, index) =>
    problems.check([index], () => readResource(item, [RESOURCE_ID, RESOURCE_ROLE])),
  );
  problems.throwIfAny('The list');
  return related as RelatedResource[];
}

/** Throws an InvalidSettingsError that lists every problem. */
export function readEvent(given: unknown): CheckedEvent {
  if (!jsonObject.accepts(given)) {
    throw new UsageError(
      `An event is an object: { event: 'order.shipped', resource: { '${RESOURCE_ID}': 'order.7' } }.`,
    );
  }
  const fields = new FieldReader(given);
  const event: CheckedEvent = {
    event: fields.required('event', 'a name such as order.shipped', word),
    resource: fields.read('resource', (value) => readResource(value ?? {}, [RESOURCE_ID])),
    related: fields.optional('related', readRelated),
    payload: fields.optional('payload', toJsonObject),
    id: fields.optional('id', word),
    occurred: fields.optional('occurred', (value) => new Date(parseInstant(value)).toISOString()),
  };
  const bytes = Buffer.byteLength(JSON.stringify(event));
  if (bytes > MAX_EVENT_BYTES) {
    fields.refuse(
      null,
      `It has ${bytes} bytes, and the limit is ${MAX_EVENT_BYTES}. Store the data, and send its address.`,
    );
  }
  fields.finish('The event');
  return event;
}
