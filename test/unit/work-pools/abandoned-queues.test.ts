import { expect, test } from 'vitest';
import { AbandonedQueues, EMPTY_SWEEPS, type QueueFacts } from '../../../worker/work-pools/abandoned-queues.js';

const LIVE = { identity: '1@other', isOwn: false, isGone: false };
const GONE = { ...LIVE, isGone: true };
const OWN = { ...LIVE, isOwn: true };

const sweep = (queues: AbandonedQueues, pollers: QueueFacts['pollers'], isFromEndedWorker = false): boolean =>
  queues.find(new Map([['queue', { pollers, isFromEndedWorker }]])).length > 0;

const emptySweeps = (queues: AbandonedQueues, length: number): boolean[] =>
  Array.from({ length }, () => sweep(queues, []));

test.for([
  [[LIVE], false],
  [[GONE, LIVE], false],
  [[OWN, LIVE], false],
  [[GONE], true],
  [[OWN], true],
] as const)('with the pollers %j, abandoned is %s', ([pollers, isAbandoned]) => {
  expect(sweep(new AbandonedQueues(), [...pollers], true)).toBe(isAbandoned);
});

test('an empty list counts only when it lasts, with no poller and no outage between', () => {
  const queues = new AbandonedQueues();
  expect(emptySweeps(queues, EMPTY_SWEEPS)).not.toContain(true);
  sweep(queues, [LIVE]);
  expect(emptySweeps(queues, EMPTY_SWEEPS)).not.toContain(true);
  queues.reset();
  expect(emptySweeps(queues, EMPTY_SWEEPS + 1).indexOf(true)).toBe(EMPTY_SWEEPS);
});

test('a long wait between sweeps counts in full, but one empty list is never enough', () => {
  const queues = new AbandonedQueues();
  const empty = new Map([['queue', { pollers: [], isFromEndedWorker: false }]]);
  expect([queues.find(empty, 60_000), queues.find(empty, 60_000)]).toEqual([[], ['queue']]);
});

test('a worker that starts in place of an ended one does not wait, but one that was running does', () => {
  expect(sweep(new AbandonedQueues(), [], true)).toBe(true);
  const running = new AbandonedQueues();
  sweep(running, [LIVE], true);
  expect(sweep(running, [], true)).toBe(false);
});
