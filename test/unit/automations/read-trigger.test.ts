import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { readEvent } from '../../../src/features/events/read-event.js';
import { normalizeTriggers, readTrigger } from '../../../src/features/automations/triggers/read-trigger.js';

const fromYaml = (text: string) => readTrigger(parse(text), 'snake_case');

test('YAML and code give the same trigger, which reads back as itself', () => {
  const { trigger } = fromYaml(`
    type: compound
    require: all
    schedule_after: PT1H30M
    parameters: { snake_key: "{{ event }}" }
    triggers:
      - { match: { my_label: 2 }, match_related: { a: [b, c] }, expect: [x], for_each: [id], posture: Proactive }
      - { type: metric, metric: { name: successes, operator: "<", threshold: 0.9, firing_for: 0 } }`);
  const [inCode] = normalizeTriggers([
    {
      type: 'compound',
      require: 'all',
      scheduleAfter: 5400,
      parameters: { snake_key: '{{ event }}' },
      triggers: [
        {
          match: { my_label: '2' },
          matchRelated: [{ a: ['b', 'c'] }],
          expect: 'x',
          forEach: 'id',
          posture: 'Proactive',
        },
        { type: 'metric', metric: { name: 'successes', operator: '<', threshold: 0.9, firingFor: 0 } },
      ],
    },
  ]);
  expect(trigger).toEqual(inCode);
  expect(trigger).toMatchObject({
    enabled: true,
    triggers: [{ within: 10 }, { metric: { range: 300, firingFor: 0 } }],
  });
  expect(normalizeTriggers([trigger])).toEqual([trigger]);
});

test('every problem is reported with its path', () => {
  const { trigger, problems } = fromYaml(`
    type: compound
    require: 4
    scheduleAfter: 5
    enabled: maybe
    parameters: { a: [ok, "{{ event.id "] }
    triggers:
      - { expect: [a, 7], threshold: 0, within: -1, posture: proactive, match: { id: [] }, for_each: ["related:x"] }
      - { type: metric, metric: { name: success, threshold: high } }
      - { type: evnt, anything: 1 }`);
  expect(trigger).toBeUndefined();
  expect(Object.fromEntries(problems.map(({ path, message }) => [path.join('.'), message]))).toEqual({
    require: expect.stringContaining('from 1 to'),
    scheduleAfter: expect.stringContaining('Did you mean "schedule_after"?'),
    enabled: expect.stringContaining('true or false'),
    'parameters.a.1': expect.stringContaining('template is not valid'),
    'triggers.0.expect.1': expect.stringContaining('text'),
    'triggers.0.threshold': expect.stringContaining('1 or more'),
    'triggers.0.within': expect.stringContaining('between 0'),
    'triggers.0.posture': expect.stringContaining('Did you mean "Proactive"?'),
    'triggers.0.match.id': expect.stringContaining('empty'),
    'triggers.0.for_each.0': expect.stringContaining('related:<role>:<label>'),
    'triggers.1.metric.name': expect.stringContaining('Did you mean "successes"?'),
    'triggers.1.metric.operator': expect.stringContaining('required'),
    'triggers.1.metric.threshold': expect.stringContaining('number'),
    'triggers.2.type': expect.stringContaining('Did you mean "event"?'),
  });
});

test.each([
  ['just text', /object/],
  ['{ type: sequence, triggers: [] }', /one trigger or more/],
  ['{ triggers: [{ expect: a }] }', /compound or sequence/],
  ['{ schedule_after: soon }', /not a duration/],
  ['{ metric: { name: successes, operator: "<", threshold: 90 } }', /Write 90% as 0.9/],
  ['{ type: sequence, triggers: [{ parameters: { a: 1 } }] }', /outermost trigger/],
  ['&loop { type: sequence, triggers: [*loop] }', /nest at most/],
  ['{ parameters: { a: "{{ evnt.id }}" } }', /Did you mean "event"/],
])('%s is refused', (text, message) => {
  expect(fromYaml(text).problems.map((problem) => problem.message)).toEqual([expect.stringMatching(message)]);
});

test('two triggers cannot share a name', () => {
  expect(() => normalizeTriggers([{ name: 'a' }, {}, {}, { name: 'a' }])).toThrow(/3.name: Another trigger/);
});

const resource = { 'prefect.resource.id': 'x' };
const circular: Record<string, unknown> = {};
circular.self = circular;

test.each([
  ['a', /An event is an object/],
  [{ resource }, /event: It is required/],
  [{ event: 'a\n', resource }, /control character/],
  [{ event: 'a' }, /needs the label "prefect.resource.id"/],
  [{ event: 'a', resource: { ...resource, n: 1 } }, /resource.n: It must be text/],
  [{ event: 'a', resource, related: [resource] }, /related.0: It needs the label "prefect.resource.role"/],
  [{ event: 'a', resource, paylod: {} }, /Did you mean "payload"/],
  [{ event: 'a', resource, payload: [1] }, /must be an object/],
  [{ event: 'a', resource, payload: new Map() }, /must be an object/],
  [{ event: 'a', resource, payload: { n: 1n } }, /"n" is a bigint/],
  [{ event: 'a', resource, payload: { n: NaN } }, /"n" is NaN/],
  [{ event: 'a', resource, payload: { n: [new Set()] } }, /is a set/],
  [{ event: 'a', resource, payload: circular }, /cannot be written as JSON/],
  [{ event: 'a', resource, payload: { text: 'x'.repeat(2 ** 20) } }, /the limit is/],
  [{ event: 'a', resource, occurred: 'yesterday' }, /not a valid time/],
])('bad event %# is refused', (input, message) => {
  expect(() => readEvent(input)).toThrow(message);
});
