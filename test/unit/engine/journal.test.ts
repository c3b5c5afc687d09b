import fc from 'fast-check';
import { expect, test } from 'vitest';
import { joinJournal, type JournalPart, type SealedParts, splitJournal } from '../../../src/core/runs/journal-parts.js';
import { Journal, ReplayError } from '../../../workflows/engine/journal.js';

function takeTurns(journal: Journal) {
  for (let turn = journal.nextTurn(); turn; turn = journal.nextTurn()) journal.take(turn);
}

/** Makes the calls, and gives the order and outcomes in which they settle. */
function play(journal: Journal, identities: string[]) {
  const settled: [number, unknown][] = [];
  const calls = identities.map((identity, index) =>
    journal.call(identity, (outcome) => settled.push([index, outcome])),
  );
  return { calls, settled };
}

const identitiesAndOrder = fc
  .array(fc.constantFrom('a', 'b', 'c'), { maxLength: 12 })
  .chain((identities) => fc.tuple(fc.constant(identities), fc.shuffledSubarray([...identities.keys()])));

test('a replay settles the same calls in the same order, and leaves the rest live', () =>
  fc.assert(
    fc.property(identitiesAndOrder, ([identities, order]) => {
      const first = new Journal();
      const before = play(first, identities);
      for (const index of order) first.finish(before.calls[index].key, index);
      takeTurns(first);

      const second = new Journal(JSON.parse(JSON.stringify(first.save())));
      const after = play(second, identities);
      takeTurns(second);
      expect(after.settled).toEqual(order.map((index) => [index, index]));
      expect(after.calls.map(({ isLive }) => isLive)).toEqual(identities.map((_, index) => !order.includes(index)));
    }),
    { seed: 1 },
  ));

test('a retry answers by identity and occurrence, and only with what is reusable', () => {
  const first = new Journal();
  play(first, ['a', 'b', 'a']).calls.forEach(({ key }, index) => first.finish(key, ['a1', 'failed', 'a2'][index]));
  takeTurns(first);
  const second = new Journal(first.saveForRetry(([, outcome]) => outcome !== 'failed'));
  const { settled } = play(second, ['b', 'a', 'a', 'a']);
  takeTurns(second);
  expect(settled).toEqual([
    [1, 'a1'],
    [2, 'a2'],
  ]);
});

test('a replay that takes another path is an error', () => {
  const journal = new Journal({ turns: [[0, [['a#0', 1]]]] });
  play(journal, ['b']);
  expect(() => takeTurns(journal)).toThrow(ReplayError);
});

test('a call that is withdrawn during its own turn is not delivered', () => {
  const journal = new Journal();
  const fired = [];
  const first = journal.call('timer', () => {
    fired.push(1);
    journal.forget(second.key);
  });
  const second = journal.call('timer', () => fired.push(2));
  for (const { key } of [first, second]) journal.finishSoon(key, null);
  takeTurns(journal);
  expect(fired).toEqual([1]);
});

test('a journal that is split and joined at each rollover loses nothing, and no part repeats another', () =>
  fc.assert(
    fc.property(fc.array(fc.constantFrom(1, 20_000, 70_000), { minLength: 1, maxLength: 12 }), (sizes) => {
      const parts: JournalPart[] = [];
      let sealed: SealedParts | undefined;
      let journal = new Journal({
        reusable: [
          ['last#0', 'reused'],
          ['never#0', 'stale'],
        ],
      });
      const identities = [...sizes.map((_, index) => `call ${index}`), 'last'];
      for (let step = 0; step < identities.length; step++) {
        const { calls } = play(journal, identities.slice(0, step + 1));
        expect(calls.map(({ isLive }) => isLive)).toEqual([...Array(step).fill(false), step < sizes.length]);
        if (step < sizes.length) journal.finish(calls[step].key, 'x'.repeat(sizes[step]));
        takeTurns(journal);
        expect(calls.map((_, index) => journal.observe(() => index * step))).toEqual(
          calls.map((_, index) => index ** 2),
        );
        const saved = journal.save();
        const split = splitJournal(saved, sealed);
        if (split.part) parts.push(split.part);
        ({ sealed } = split);
        expect(JSON.stringify(split.tail).length).toBeLessThan(66_000);
        journal = new Journal(structuredClone(joinJournal(parts, split.tail)));
        expect(journal.save()).toEqual(saved);
      }
      expect(sealed!.count).toBe(parts.length);
    }),
    { seed: 1 },
  ));

test('the largest journal has few enough parts for one message', () => {
  const turn: JournalPart['turns'][number] = [0, [['a', 'x'.repeat(66_000)]]];
  let sealed: SealedParts = { count: 0, length: 0, turns: 0, observations: 0 };
  let turns = [turn];
  while (sealed.length < 256 * 2 ** 20) {
    const split = splitJournal({ turns, reusable: [], observations: [], progress: [] }, { ...sealed, turns: 0 });
    ({ sealed } = split);
    if (!split.part) turns = [...turns, turn];
  }
  expect(sealed.count).toBeLessThan(1100);
});
