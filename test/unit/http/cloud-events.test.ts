import { expect, test } from 'vitest';
import type { CheckedEvent } from '../../../src/features/events/read-event.js';
import { readRequest } from '../../../src/http/webhook/read-request.js';

const REQUIRED = { specversion: '1.0', id: '7', source: '/shop', type: 'order.paid' };

const read = (headers: Record<string, string>, body: string) =>
  readRequest({ query: new URLSearchParams(), headers, body: Buffer.from(body) }) as CheckedEvent;

function binary(attributes: Record<string, string>): CheckedEvent {
  const headers = Object.entries({ ...REQUIRED, ...attributes }).map(([name, value]) => [`ce-${name}`, value] as const);
  return read({ ...Object.fromEntries(headers), 'content-type': 'application/json' }, '{"n":1}');
}

function structured(attributes: object): CheckedEvent {
  const event = { ...REQUIRED, datacontenttype: 'application/json', data: { n: 1 }, ...attributes };
  return read({ 'content-type': 'application/cloudevents+json' }, JSON.stringify(event));
}

test.each([
  ['"two words"', 'two words'],
  [String.raw`"say \"hi\" \\ bye"`, String.raw`say "hi" \ bye`],
  ['a" b "c', 'a b c'],
  [String.raw`C:\temp`, String.raw`C:\temp`],
  ['%22kept%22', '"kept"'],
  ['"caf%c3%A9 %F0%9F%8E%BB"', 'café 🎻'],
  ['%2541', '%41'],
  ['100% of%20it', '100% of it'],
  [Buffer.from('café').toString('latin1'), 'café'],
])('the header value %s is %s', (subject, text) => {
  expect(binary({ subject }).resource['cloudevents.subject']).toBe(text);
});

test('both modes give the same event, with its extensions as labels', () => {
  const event = structured({ tenant: 'a b', attempt: 3, sampled: true, dataschema: 'urn:x', absent: null, time: null });
  expect(event.resource).toEqual({
    'prefect.resource.id': '/shop',
    'cloudevents.id': '7',
    'cloudevents.datacontenttype': 'application/json',
    'cloudevents.dataschema': 'urn:x',
    'cloudevents.tenant': 'a b',
    'cloudevents.attempt': '3',
    'cloudevents.sampled': 'true',
  });
  const quoted = { specversion: '"1.0"', id: '"7"', type: '"order.paid"' };
  expect(binary({ ...quoted, tenant: 'a%20b', attempt: '3', sampled: 'true', dataschema: 'urn:x' })).toEqual(event);
});

test('what the specification forbids is refused', () => {
  expect(() => binary({ subject: '%C0%A0' })).toThrow('ce-subject is not valid UTF-8');
  expect(() => binary({ data: 'x' })).toThrow('Send the data as the body');
  expect(() => structured({ tenant: { name: 'a' } })).toThrow('"tenant" of a CloudEvent must be text');
});
