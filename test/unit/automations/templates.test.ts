import fc from 'fast-check';
import { expect, test } from 'vitest';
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

function render(template: Json, event = eventWith(PAYLOAD)): Json {
  const { parameters } = trigger({ parameters: { value: template } });
  const action = { deployment: 'f/d', name: 'auto', parameters, jobVariables: {}, scheduleAfter: 0 };
  const run = { at: 0, reason: '', labels: { region: 'eu' }, events: [event], key: '', causes: [], action };
  return renderParameters(parameters, () => templateVariables(run)).value!;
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
  ['n={{ event.payload.n }} {{ event.payload.list }}', 'n=3 [1,"two"]'],
  ['{{ event.resource.id }}', 'order.7'],
  ['{{ event.resource["prefect.resource.id"] }}', 'order.7'],
  ['{{ event.resource.region | upper }}', 'EU'],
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
])('%s is an error that names the parameter', (template) => {
  expect(() => render(template)).toThrow(/value: /);
});
