import fc from 'fast-check';
import { expect, test } from 'vitest';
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
