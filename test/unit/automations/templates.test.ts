import fc from 'fast-check';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { templateVariables } from '../../../src/features/automations/template-variables.js';
import { createEvent } from '../../../src/features/events/create-event.js';
import type { Json, JsonObject } from '../../../src/util/json.js';
import { renderParameters } from '../../../src/features/automations/triggers/parameters.js';
import { SEEDED, trigger } from '../events/support.js';

const PAYLOAD = {
  n: 3,
  half: 0.5,
  yes: true,
  nothing: null,
  list: [1, 'two'],
  digits: '007',
  items: [{ id: 1 }, { id: 2 }],
};

const eventWith = (payload: JsonObject) =>
  createEvent(
    { id: 'e1', event: 'order.paid', resource: { 'prefect.resource.id': 'order.7', region: 'eu' }, payload },
    { flowRun: { id: 'r1', name: 'run', flowName: 'shop' } },
  );

const CONTEXT = { id: 'id', automation: { id: 'f/d/auto', name: 'auto' }, deployment: 'f/d', runUrl: () => undefined };

function render(template: Json, event = eventWith(PAYLOAD), type?: z.ZodType): Json {
  const { parameters } = trigger({ parameters: { value: template } });
  const run = { at: 0, reason: '', labels: { region: 'eu' }, events: [event] };
  const schema = type && (z.toJSONSchema(z.object({ value: type }), { reused: 'ref' }) as JsonObject);
  return renderParameters(parameters, () => templateVariables(run, CONTEXT), schema).value!;
}

test.each<[Json, Json]>([
  ['{{ event.payload.n }}', 3],
  ['{{ event.payload.half * 3 }}', 1.5],
  ['{{ event.payload.yes }}', true],
  ['{{ event.payload.nothing }}', null],
  ['{{ event.payload.list }}', [1, 'two']],
  ['{{ event.payload.digits }}', '007'],
  ['{{ event.payload.digits | int }}', 7],
  ['{{ event.payload.n }}{{ event.payload.n }}', '33'],
  ['n={{ event.payload.n }} {{ event.payload.list }}', "n=3 [1, 'two']"],
  ['{{ event.resource.id }}', 'order.7'],
  ['{{ event.resource["prefect.resource.id"] }}', 'order.7'],
  ['{{ event.resource.region | upper }}', 'EU'],
  ['{{ event.resource.root["prefect.resource.id"] }} {{ event.resource.root | length }}', 'order.7 2'],
  ['{{ event.payload.n % 2 == 1 }}', true],
  ['{{ event.nothing | default(1) }} {{ flow is defined }}', '1 False'],
  [{ __prefect_kind: 'json', value: '[{{ event.payload.yes }}, {{ event.payload.list }}]' }, [true, [1, 'two']]],
  ['{{ event.resource.id.split(".")[-1] }}', '7'],
  ['{{ event.resource_in_role.flow.name }}', 'shop'],
  ['{{ flow_run.id }} {{ automation.name }} {{ labels.region }}', 'r1 auto eu'],
  ['{{ event.payload.a.b | default(5) }}', 5],
  ['{{ event.payload.items | map(attribute="id") | list }}', [1, 2]],
  ['{{ "big" if event.payload.n > 2 else "small" }}', 'big'],
  ['{% for item in event.payload.items %}{{ item.id }};{% endfor %}', '1;2;'],
  ['{% set twice = event.payload.n * 2 %}{{ twice }}', 6],
  [{ deep: ['{{ event.id }}', 2] }, { deep: ['e1', 2] }],
  [
    { __prefect_kind: 'json', value: { __prefect_kind: 'jinja', template: '{{ event.payload.list | tojson }}' } },
    [1, 'two'],
  ],
])('%j gives %j', (template, expected) => {
  expect(render(template)).toEqual(expected);
});

test('the whole event is plain data', () => {
  const event = eventWith(PAYLOAD);
  expect(render('{{ event }}', event)).toEqual(event);
  expect(JSON.parse(render('{{ event | tojson }}', event) as string)).toEqual(event);
});

test("an event's data comes through unchanged, also when it looks like a template", () => {
  const tricky = fc.constantFrom<Json>(
    '{{ 7 * 7 }}',
    '{% for',
    { __prefect_kind: 'jinja', template: '{{ 1 }}' },
    { '\0shorthands': { a: 1 } },
    JSON.parse('{"__proto__":{"a":1}}') as Json,
  );
  fc.assert(
    fc.property(fc.oneof(tricky, fc.jsonValue()), (value) => {
      const text = JSON.stringify(value);
      const event = eventWith({ value: JSON.parse(text) as Json });
      expect(JSON.stringify(render('{{ event.payload.value }}', event))).toBe(text);
      if (typeof value === 'string') expect(render('<{{ event.payload.value }}>', event)).toBe(`<${value}>`);
    }),
    SEEDED,
  );
});

test.each([
  '{{ event.payload.missing }}',
  'a {{ event.payload.missing }}',
  '{% if true %}{{ event.payload.missing }}{% endif %}',
  '{{ event.constructor }}',
  '{{ event.__proto__ }}',
  '{{ event.id.constructor("return 1")() }}',
  '{{ process.env }}',
  '{{ event.payload.n | nonsense }}',
  '{{ event.payload.n / 0 }}',
  '{{ event.payload.missing | upper }}',
  '{{ event.payload.missing if true }}',
  '{{ event.payload.digits * 10 ** 9 }}',
  '{{ event.payload.n ** (10 ** 9) }}',
  '{{ range(10 ** 9) }}',
])('%s is an error that names the parameter', (template) => {
  expect(() => render(template)).toThrow(/value: /);
});

test('the whole event goes into a text parameter as JSON', () => {
  const event = eventWith(PAYLOAD);
  expect(JSON.parse(render('{{ event }}', event, z.string()) as string)).toEqual(event);
});

const line = z.object({ id: z.string(), count: z.number() });
const LINE = { id: '{{ event.payload.n }}', count: '{{ event.payload.n }}' };

test.each<[Json, z.ZodType, Json]>([
  ['{{ event.payload.n }}', z.string(), '3'],
  ['{{ event.payload.yes }}', z.string().optional(), 'True'],
  ['{{ event.payload.nothing }}', z.string().nullable(), null],
  ['{{ event.payload.n }}', z.string().nullable(), '3'],
  ['{{ event.payload.n }}', z.union([z.string(), z.int()]), 3],
  ['{{ event.payload.n }}', z.unknown(), 3],
  [{ __prefect_kind: 'jinja', template: '{{ event.payload.n }}' }, z.string(), '3'],
  [{ a: [LINE] }, z.object({ a: z.array(line), b: line }), { a: [{ id: '3', count: 3 }] }],
  [{ a: '{{ event.payload.n }}' }, z.record(z.string(), z.string()), { a: '3' }],
  ['{% if true %}{{ event.payload.yes }}{% endif %}', z.boolean(), 'true'],
  ['{% if true %}{{ event.payload.list }}{% endif %}', z.array(z.unknown()), '[1,"two"]'],
])('%j suits the type of its parameter (%#)', (template, type, expected) => {
  expect(render(template, eventWith(PAYLOAD), type)).toEqual(expected);
});

test.each([
  ['{{ event.id | uper }}', /no filter "uper". Did you mean "upper"/],
  ['{% if false %}{{ 1 | zzzzzzzz }}{% endif %}', /The filters are: abs, /],
  ['{% filter lowr %}A{% endfilter %}', /Did you mean "lower"/],
  ['{{ events | map("uper") }}', /Did you mean "upper"/],
  ['{{ event.id is not strng }}', /no test "strng". Did you mean "string"/],
  ['{{ events | selectattr("id", "equalsto", 1) }}', /Did you mean "equalto"/],
  ['{{ 1 + evnt.payload.n }}', /Did you mean "event"/],
  ['{% set a = 1 %}{% for x in events %}{{ x ~ a ~ lables }}{% endfor %}', /Did you mean "labels"/],
  ['{{ {"a": [1 | default(zzzzzzzz)]} }}', /no "zzzzzzzz". It has: event, /],
  ['{{ event.paylod.n }}', /"event" has no "paylod". Did you mean "payload"/],
  ['{{ event.id.spilt(".") }}', /no method "spilt". Did you mean "split"/],
  ['{{ 1.5 | round(precison=1) }}', /Did you mean "precision"/],
  ['{{ event.id | replace("a") }}', /needs the argument "new"/],
])('%s is refused at deploy', (value, said) => {
  expect(() => trigger({ parameters: { value } })).toThrow(said);
});

test.each<[string, Json]>([
  ['{{ "n" + event.payload.n }}', 'n3'],
  ['{{ event.payload.list.length }}', 2],
  ['{{ labels | keys }}', ['region']],
  ['{{ labels | get("zone", "none") }}', 'none'],
  ['{{ labels.dictsort() }}', [['region', 'eu']]],
  ['{{ event.payload.list | join(separator="-") }}', '1-two'],
  ['{{ event.payload.list | tojson(separators=[",", ":"]) }}', '[1,"two"]'],
  ['{{ event.payload.absent | tojson }}', 'null'],
])('%s, which Jinja lacks, goes on working', (template, expected) => {
  expect(render(template)).toEqual(expected);
});

test.each([
  ['jinja', /has no "template"/],
  ['json', /has no "value"/],
])('an empty %s form is refused at deploy, and a stored one still fires', (kind, said) => {
  const parameters = { deep: [{ __prefect_kind: kind }] };
  expect(() => trigger({ parameters })).toThrow(said);
  expect(renderParameters(parameters, () => ({}))).toEqual({ deep: [null] });
});

test('a stored template is not checked again, and fails only where it reaches its fault', () => {
  const run = { at: 0, reason: '', labels: {}, events: [] };
  const stored = { value: '{% if flow %}{{ flow | nonsense }}{% else %}plain{% endif %}' };
  expect(renderParameters(stored, () => templateVariables(run, CONTEXT))).toEqual({ value: 'plain' });
});
