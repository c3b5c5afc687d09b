import type { IncomingHttpHeaders } from 'node:http';
import { isPlainObject } from '../../core/collections/kinds.js';
import { UsageError } from '../../util/errors.js';
import { type CheckedEvent, readEvent } from '../../features/events/read-event.js';
import { RESOURCE_ID } from '../../features/events/types.js';
import { asPayload, attributesOfHeaders, fromCloudEvent } from './cloud-events.js';

export interface WebhookRequest {
  /** What follows `/events/` in the path, decoded. */
  name?: string;
  query: URLSearchParams;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

function parseJson(body: Buffer): unknown {
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(body));
  } catch {
    throw new UsageError('The body is not valid JSON in UTF-8.');
  }
}

export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** CloudEvents' binary mode: the attributes are headers, and the body is the data. */
function fromCloudHeaders({ headers, body }: WebhookRequest, mediaType: string): unknown {
  const event = { ...attributesOfHeaders(headers), datacontenttype: headers['content-type'] };
  if (body.length === 0) return fromCloudEvent(event);
  if (mediaType === '' || /[/+]json$/.test(mediaType)) return fromCloudEvent({ ...event, data: parseJson(body) });
  if (mediaType.startsWith('text/')) return fromCloudEvent({ ...event, data: body.toString() });
  return fromCloudEvent({ ...event, data_base64: body.toString('base64') });
}

function toInputs(request: WebhookRequest): unknown {
  const { name, query, headers, body } = request;
  const mediaType = (headers['content-type'] ?? '').split(';')[0]!.trim().toLowerCase();
  if (name !== undefined) {
    const resource = { [RESOURCE_ID]: query.get('resource') ?? 'webhook' };
    const payload = body.length > 0 ? asPayload(parseJson(body)) : undefined;
    return { event: name, resource, payload, id: headers['idempotency-key'] };
  }
  const isStructured = mediaType.startsWith('application/cloudevents');
  if (!isStructured && headers['ce-specversion']) return fromCloudHeaders(request, mediaType);
  const convert = (item: unknown) =>
    isStructured || (isPlainObject(item) && 'specversion' in item) ? fromCloudEvent(item) : item;
  const json = parseJson(body);
  return Array.isArray(json) ? json.map(convert) : convert(json);
}

/** The event or list of events in a request. One bad event refuses them all. */
export function readRequest(request: WebhookRequest): CheckedEvent | CheckedEvent[] {
  const inputs = toInputs(request);
  return Array.isArray(inputs) ? inputs.map(readEvent) : readEvent(inputs);
}
