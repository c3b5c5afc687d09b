import { RRuleTemporal } from 'rrule-temporal';
import { messageOf, UsageError } from '../../util/errors.js';
import { parseRRule, type RecurrenceRule } from './parse-rrule.js';
import { inTimeZone, type WallTimes } from './time-zone.js';

const compact = (wallTime: number): string => new Date(wallTime).toISOString().replace(/[-:]|\.\d+/g, '');

/** The library sees only UTC, so that daylight saving is handled in one place for every kind of schedule. */
function ruleWallTimes({ parts, until }: RecurrenceRule, start: number): WallTimes {
  const written = Object.entries(parts)
    .map((part) => part.join('='))
    .join(';');
  return function* (from) {
    try {
      const rule = new RRuleTemporal({ rruleString: `DTSTART:${compact(start)}\nRRULE:${written}` });
      let next = from > until ? null : rule.next(new Date(from), true);
      for (; next && next.epochMilliseconds <= until; next = rule.next(next)) yield next.epochMilliseconds;
    } catch (error) {
      throw new UsageError(`The rrule "${written}" gives no next time (${messageOf(error)}). Check its BY… parts.`);
    }
  };
}

/** Sorted lists as one, with each value once. */
function* union(lists: Iterable<number>[]): Generator<number> {
  const readers = lists.map((list) => list[Symbol.iterator]());
  const read = (index: number): number => (readers[index]!.next().value as number | undefined) ?? Infinity;
  const heads = readers.map((_, index) => read(index));
  for (let least = Math.min(...heads); least < Infinity; least = Math.min(...heads)) {
    yield least;
    for (const index of heads.keys()) while (heads[index] === least) heads[index] = read(index);
  }
}

const MAX_EXCLUDED_IN_A_ROW = 20_000;

export function* rruleTicks(rrule: string, zone: string, from: number): Generator<number> {
  const { start, rules, excludedRules, dates, excludedDates } = parseRRule(rrule, zone);
  const ticksOf = (rule: RecurrenceRule, since: number) => inTimeZone(ruleWallTimes(rule, start), zone, since);
  const isExcluded = (tick: number): boolean =>
    excludedDates.includes(tick) || excludedRules.some((rule) => ticksOf(rule, tick).next().value === tick);

  const laterDates = dates.filter((date) => date >= from).sort((a, b) => a - b);
  let excluded = 0;
  for (const tick of union([laterDates, ...rules.map((rule) => ticksOf(rule, from))])) {
    excluded = isExcluded(tick) ? excluded + 1 : 0;
    if (excluded === 0) yield tick;
    if (excluded > MAX_EXCLUDED_IN_A_ROW) {
      throw new UsageError(
        `The EXRULE removes over ${MAX_EXCLUDED_IN_A_ROW} times in a row. Narrow the RRULE instead.`,
      );
    }
  }
}
