/* CloudEvents 1.0, in its JSON format and its HTTP binding. */
import type { IncomingHttpHeaders } from 'node:http';
import { isPlainObject } from '../../core/collections/kinds.js';
import { RESOURCE_ID } from '../../features/events/types.js';
import { UsageError } from '../../util/errors.js';

const HEADER_PREFIX = 'ce-';
const QUOTED_RANGE = /"((?:[^"\\]|\\.)*)"/gs;
const PERCENT_ESCAPE = /%([\da-f]{2})/gi;

export const asPayload = (data: unknown): unknown => (data == null || isPlainObject(data) ? data : { data });

/** Quotes are undone first, and then one round of percent-encoding. Node gives each byte of a header as a character. */
function decodeHeader(name: string, value: string): string {
  const unquoted = value.replace(QUOTED_RANGE, (_, inner: string) => inner.replace(/\\(.)/gs, '$1'));
  const bytes = unquoted.replace(PERCENT_ESCAPE, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  try {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(Buffer.from(bytes, 'latin1'));
  } catch {
    throw new UsageError(`The header ${name} is not valid UTF-8. Percent-encode the bytes of its text in UTF-8.`);
  }
}

/** The attributes of an event in binary mode, extensions included. */
export function attributesOfHeaders(headers: IncomingHttpHeaders): Record<string, string> {
  const attributes = Object.entries(headers)
    .filter(([name]) => name.startsWith(HEADER_PREFIX))
    .map(([name, value]) => [name.slice(HEADER_PREFIX.length), decodeHeader(name, String(value))] as const);
  const reserved = attributes.find(([name]) => name === 'data' || name === 'data_base64');
  if (reserved) throw new UsageError(`"${reserved[0]}" is no attribute of a CloudEvent. Send the data as the body.`);
  return Object.fromEntries(attributes);
}

/** Each attribute in its canonical text, so that both modes give the same labels. Null means absent. */
function labelsOf(attributes: Record<string, unknown>): Record<string, string> {
  const given = Object.entries(attributes).filter(([, value]) => value != null);
  const labels = given.map(([name, value]) => {
    if (typeof value !== 'object') return [`cloudevents.${name}`, String(value)] as const;
    throw new UsageError(`The attribute "${name}" of a CloudEvent must be text, an integer or a boolean.`);
  });
  return Object.fromEntries(labels);
}

/** The input for `readEvent`. */
export function fromCloudEvent(given: unknown): unknown {
  const event = isPlainObject(given) ? given : {};
  const { specversion, id, source, type, time, data, data_base64: binary, ...others } = event;
  if (specversion !== '1.0') throw new UsageError('A CloudEvent needs the specversion "1.0".');
  for (const [name, value] of Object.entries({ id, source, type })) {
    if (typeof value !== 'string' || value === '') throw new UsageError(`A CloudEvent needs "${name}", as text.`);
  }
  return {
    event: type,
    // An id is unique only within its source.
    id: `${encodeURIComponent(id as string)}@${source as string}`,
    occurred: time ?? undefined,
    resource: { [RESOURCE_ID]: source, ...labelsOf({ id, ...others }) },
    payload: binary == null ? asPayload(data) : { data_base64: binary },
  };
}
