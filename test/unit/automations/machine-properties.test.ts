import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matchesFilter } from '../../../src/features/events/match.js';
import type { TenutoEvent } from '../../../src/features/events/types.js';
import { Evaluation, GRACE_MS, startEvaluation } from '../../../src/features/automations/triggers/evaluation.js';
import { filtersOf } from '../../../src/features/automations/triggers/filters.js';
import type { TriggerOptions } from '../../../src/features/automations/triggers/types.js';
import { event, play, secondsOf, SEEDED, trigger } from '../events/support.js';

const ID = 'prefect.resource.id';
const name = fc.constantFrom('a', 'b', 'c');
const timeOf = (each: TenutoEvent): number => Date.parse(each.received) / 1000;

/** Events at distinct times, on a grid fine enough to swap under delay and coarse enough to hit the windows' ends. */
const streamOf = (names: fc.Arbitrary<string>) =>
  fc
    .array(fc.tuple(names, fc.integer({ min: 1, max: 12 }), fc.constantFrom('x', 'y')), { maxLength: 30, size: 'max' })
    .map((steps) => {
      let now = 0;
      return steps.map(([eventName, gap, resource]) => event(eventName, (now += gap / 2), resource));
    });
const stream = streamOf(name);
const within = fc.integer({ min: 1, max: 12 });
const threshold = fc.integer({ min: 1, max: 3 });

const leaf = fc.record({
  expect: fc.subarray(['a', 'b', '!c']),
  after: fc.subarray(['a', 'c']),
  match: fc.constantFrom<Record<string, string>>({}, { [ID]: 'x' }),
  forEach: fc.subarray([ID]),
  posture: fc.constantFrom('Reactive', 'Proactive'),
  threshold,
  within,
});
const parts = fc.array(leaf, { minLength: 1, maxLength: 3 });
const anyTrigger: fc.Arbitrary<TriggerOptions> = fc.oneof(
  leaf,
  fc.record({ type: fc.constant('sequence'), triggers: parts, within }),
  fc.record({ type: fc.constant('compound'), require: fc.constantFrom('all', 'any'), triggers: parts }),
);

test('an expected event inside the window disarms, whatever the order of arrival', () => {
  const delays = fc.array(fc.integer({ min: 0, max: GRACE_MS - 1 }), { minLength: 30, maxLength: 30 });
  fc.assert(
    fc.property(stream, within, delays, (events, span, delay) => {
      const expected: number[] = [];
      for (const resource of ['x', 'y']) {
        const own = events.filter((each) => each.resource[ID] === resource);
        let busyUntil = -1;
        for (const start of own.filter((each) => each.event === 'a').map(timeOf)) {
          if (start < busyUntil) continue;
          const answer = own.find((each) => each.event === 'b' && timeOf(each) > start && timeOf(each) < start + span);
          busyUntil = answer ? timeOf(answer) : start + span;
          if (!answer) expected.push(start + span);
        }
      }
      const options = { posture: 'Proactive', after: 'a', expect: 'b', within: span, forEach: ID } as const;
      const fired = secondsOf(play(options, events, { delay: (index) => delay[index]! / 1000 }));
      expect(fired).toEqual(expected.sort((a, b) => a - b));
    }),
    SEEDED,
  );
});

test('a threshold fires as soon as enough unspent events lie within the window', () => {
  fc.assert(
    fc.property(stream, within, threshold, (events, span, count) => {
      const times = events.filter((each) => each.event === 'a').map(timeOf);
      const expected: number[] = [];
      let countFrom = 0;
      for (const now of times) {
        const counted = times.filter((time) => time >= countFrom && time > now - span && time <= now);
        if (counted.length < count) continue;
        expected.push(now);
        countFrom = counted[0]! + span;
      }
      expect(secondsOf(play({ expect: 'a', threshold: count, within: span }, events))).toEqual(expected);
    }),
    SEEDED,
  );
});

test('composite triggers fire when the events since their last firing satisfy them', () => {
  const steps = fc.array(name, { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(stream, steps, within, fc.boolean(), (events, names, span, ordered) => {
      const expected: number[] = [];
      for (const now of events.map(timeOf)) {
        const isUsable = (time: number) => time > (expected.at(-1) ?? 0) && time >= now - span && time <= now;
        const seen = events
          .filter((each) => isUsable(timeOf(each)))
          .map((each) => each.event)
          .join('');
        if (ordered ? new RegExp(names.join('.*')).test(seen) : names.every((each) => seen.includes(each)))
          expected.push(now);
      }
      const composite = { triggers: names.map((each) => ({ expect: each })), within: span };
      const options: TriggerOptions = ordered
        ? { type: 'sequence', ...composite }
        : { type: 'compound', require: 'all', ...composite };
      expect(secondsOf(play(options, events))).toEqual(expected);
    }),
    SEEDED,
  );
});

test('a success rate fires each time that it falls below the threshold', () => {
  const outcomes = streamOf(fc.constantFrom('prefect.flow-run.Completed', 'prefect.flow-run.Failed'));
  fc.assert(
    fc.property(outcomes, within, (events, span) => {
      // A quarter of a second keeps a sample's end apart from any arrival.
      const range = span + 0.25;
      const isBreached = (now: number): boolean => {
        const inRange = events.filter((each) => timeOf(each) <= now && timeOf(each) > now - range);
        return inRange.filter((each) => each.event.endsWith('Completed')).length < inRange.length / 2;
      };
      const instants = Array.from({ length: 800 }, (_, index) => index / 4);
      const metric = { name: 'successes', operator: '<', threshold: 0.5, range, firingFor: 0 } as const;
      expect(secondsOf(play({ type: 'metric', metric }, events))).toEqual(
        instants.filter((now) => isBreached(now) && !isBreached(now - 0.25)),
      );
    }),
    { ...SEEDED, numRuns: 100 },
  );
});

test('routing drops no event that matters', () => {
  fc.assert(
    fc.property(anyTrigger, stream, (options, events) => {
      const routed = events.filter((each) => filtersOf(trigger(options)).some((filter) => matchesFilter(filter, each)));
      expect(play(options, routed, { until: 200 })).toEqual(play(options, events, { until: 200 }));
    }),
    SEEDED,
  );
});

test('a backlog gives the firings of a live stream', () => {
  // Endless windows are left out: those missed in a backlog make one firing by design.
  const ending = anyTrigger.filter((options) => !/"after":\[\][^}]*(}[^}]*)?"Proactive"/.test(JSON.stringify(options)));
  fc.assert(
    fc.property(ending, stream, (options, events) => {
      const definition = trigger(options);
      const evaluation = new Evaluation(definition, startEvaluation(definition, 0));
      const late = [...events.flatMap((each) => evaluation.receive(each, 1e6)), ...evaluation.tick(1e6)];
      expect(late).toEqual(play(options, events));
    }),
    SEEDED,
  );
});
