import { expect, test } from 'vitest';
import { inputsOf, sharedHashesOf } from '../../../src/features/reruns/call-identity.js';
import { lookUp, type PastCall, planOf } from '../../../src/features/reruns/plan.js';
import type { ReuseQuestion } from '../../../src/features/reruns/run-protocol.js';

const done = (id: string, more: Partial<PastCall> = {}): PastCall => ({
  id,
  kind: 'task',
  name: 'ping',
  inputs: 'same',
  after: '',
  attempt: 1,
  outcome: { data: id },
  ...more,
});
const failed = (id: string, more: Partial<PastCall> = {}): PastCall => done(id, { ...more, outcome: undefined });

function answers(calls: PastCall[], from: string[], questions: Partial<ReuseQuestion>[]): unknown[] {
  const plan = planOf(calls, new Set(from), (outcome) => [(outcome as { data: string }).data]);
  const usual = { kind: 'task', name: 'ping', inputs: 'same', after: '' } as const;
  return questions.flatMap((question, index) => lookUp(plan, { ...usual, occurrence: [index, index], ...question }));
}

test('like calls are matched in order, and the chosen, the failed and further ones run', () => {
  const calls = [done('a'), done('b'), failed('c'), done('d')];
  expect(answers(calls, ['b'], [{}, {}, {}, {}, {}])).toEqual(['a', null, null, 'd', null]);
});

test("a later attempt's calls take the places of those that failed, and either id names the place", () => {
  const calls = [failed('a'), done('b'), done('2-a', { attempt: 2 }), done('2-c', { attempt: 2 })];
  expect(answers(calls, [], [{}, {}, {}])).toEqual(['2-a', 'b', '2-c']);
  for (const id of ['a', '2-a']) expect(answers(calls, [id], [{}, {}, {}])).toEqual([null, 'b', '2-c']);
});

test("a later attempt's call takes no place that may be another's", () => {
  const unknown = { attempt: 2, after: '?', isAfterUnknown: true };
  const open = failed('a', { after: 'x' });
  const questions = ['x', 'y'].map((after, index): Partial<ReuseQuestion> => ({ after, occurrence: [index, 0] }));
  const known = [done('2-b', { attempt: 2, after: 'y' }), done('2-a', { attempt: 2, after: 'x' })];
  expect(answers([open, ...known], [], questions)).toEqual(['2-a', '2-b']);
  expect(answers([open, done('2-a', unknown)], [], questions)).toEqual(['2-a', null]);
  expect(answers([open, done('2-b', unknown), done('2-a', unknown)], [], questions)).toEqual([null, 'changed']);
});

test('like calls after different runs keep their own results in any order', () => {
  const calls = [done('a', { after: 'x' }), done('b', { after: 'y' })];
  const questions = ['y', 'x', 'z'].map((after, index): Partial<ReuseQuestion> => ({ after, occurrence: [index, 0] }));
  expect(answers(calls, [], questions)).toEqual(['b', 'a', 'changed']);
});

test('a dependent call and one with other inputs get no result', () => {
  const questions = [{ isRepeated: true }, { inputs: 'other' }, { inputs: 'other', name: 'new' }];
  expect(answers([done('a')], [], questions)).toEqual([null, 'changed', null]);
});

test("a call's inputs are its kind, name and arguments, alone or in a map", () => {
  const alone = inputsOf('task', 'f', [1, { a: 2 }, 3]);
  expect(inputsOf('task', 'f', [1, 3], sharedHashesOf([{ a: 2 }], [1]))).toBe(alone);
  const others = [
    inputsOf('task', 'f', [1, 3], sharedHashesOf([{ a: 2 }], [0])),
    inputsOf('task', 'f', ['1', { a: 2 }, 3]),
    inputsOf('task', 'g', [1, { a: 2 }, 3]),
    inputsOf('flow', 'f', [1, { a: 2 }, 3]),
  ];
  expect(others).not.toContain(alone);
});
