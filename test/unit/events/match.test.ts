import fc from 'fast-check';
import { expect, test } from 'vitest';
import { nearMisses } from '../../../src/features/automations/near-misses.js';
import { createEvent } from '../../../src/features/events/create-event.js';
import { findLabel, matchesFilter, matchesPatterns } from '../../../src/features/events/match.js';
import type { EventOrigin } from '../../../src/features/events/types.js';
import { filtersOf } from '../../../src/features/automations/triggers/filters.js';
import type { TriggerOptions } from '../../../src/features/automations/triggers/types.js';
import { event, script, SEEDED, trigger } from './support.js';

const [ID, NAME, ROLE] = ['prefect.resource.id', 'prefect.resource.name', 'prefect.resource.role'] as const;

test.each([
  [['a.b'], 'a.b', true],
  [['a.b'], 'a.bc', false],
  [['a.b'], 'axb', false],
  [['a.*'], 'a.b.c', true],
  [['!a.*'], 'a.b', false],
  [['!a', '!b'], 'b', false],
  [['!a', '!b'], 'c', true],
  [['prod-*', '!prod-test-*'], 'prod-1', true],
  [['prod-*', '!prod-test-*'], 'prod-test-1', false],
  [['prod-*', '!prod-test-*'], 'dev', false],
])('%j against %s is %s', (patterns, value, expected) => {
  expect(matchesPatterns(patterns, value)).toBe(expected);
});

test('wildcards agree with a regular expression', () => {
  const text = (...letters: string[]) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 6 });
  fc.assert(
    fc.property(text('a', 'b', '*'), text('a', 'b'), (pattern, value) => {
      expect(matchesPatterns([pattern], value)).toBe(new RegExp(`^${pattern.replaceAll('*', '.*')}$`).test(value));
    }),
    { ...SEEDED, numRuns: 3000 },
  );
});

const flowRun = { id: '1', name: 'run', flowName: 'etl' };
const from = (run: EventOrigin) => createEvent({ id: 'e', event: 'a', resource: { [ID]: 'thing' } }, run);
const tag = (pattern: string) => ({ [ROLE]: 'tag', [ID]: pattern });

test.each<[TriggerOptions, EventOrigin, boolean]>([
  [{ match: { missing: '!x' } }, {}, false],
  [{ match: { constructor: '*' } }, {}, false],
  [{ matchRelated: {} }, {}, true],
  [{ matchRelated: { [ROLE]: 'flow', [NAME]: 'etl' } }, { flowRun }, true],
  [{ matchRelated: { [ROLE]: 'flow', [NAME]: 'run' } }, { flowRun }, false],
  [{ matchRelated: { [ROLE]: 'flow', [NAME]: '!other' } }, { flowRun }, true],
  [{ matchRelated: { [ROLE]: 'flow', [NAME]: '!other' } }, {}, false],
  [{ matchRelated: { [ROLE]: 'deployment', [NAME]: 'nightly' } }, { deployment: 'etl/nightly' }, true],
  [{ matchRelated: [tag('prefect.tag.a'), tag('prefect.tag.b')] }, { tags: ['a'] }, false],
  [{ matchRelated: [tag('prefect.tag.a'), tag('prefect.tag.b')] }, { tags: ['b', 'a'] }, true],
  [{ matchRelated: tag('!prefect.tag.dev') }, { flowRun, tags: ['dev', 'big'] }, false],
  [{ matchRelated: tag('!prefect.tag.dev') }, { flowRun, tags: ['big'] }, true],
  [{ matchRelated: tag('!prefect.tag.dev') }, { flowRun }, true],
  [{ matchRelated: { [ROLE]: 'tag' } }, { flowRun }, false],
])('%j on an event from %j is %s', (options, run, expected) => {
  expect(matchesFilter(filtersOf(trigger(options))[0]!, from(run))).toBe(expected);
});

test('a label may be that of a related resource', () => {
  expect(findLabel(from({ flowRun }), `related:flow:${NAME}`)).toBe('etl');
  expect(findLabel(from({ flowRun }), `related:tag:${ID}`)).toBeUndefined();
  expect(findLabel(event('a'), ID)).toBe('thing');
});

test('a near miss says which half did not fit', () => {
  const filters = filtersOf(trigger({ expect: 'a', match: { [ID]: 'x' } }));
  expect(nearMisses(filters, script('a@0:x a@0:y b@0:x b@0:y')).map(({ reason }) => reason)).toEqual([
    'its prefect.resource.id is y, and the trigger wants x',
    'its name is not a',
  ]);
});
