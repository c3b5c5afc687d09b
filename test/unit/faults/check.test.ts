import { describe, expect, test } from 'vitest';
import { check } from '../../faults/check.js';
import type { Evidence, Run, Sighting } from '../../faults/evidence.js';
import { FAULT_KINDS, type FaultKind, planOf } from '../../faults/plan.js';

const run = (id: string, flowName: string, result: unknown): Run => ({
  id,
  flowName,
  result,
  state: 'COMPLETED',
  from: 0,
  to: 9000,
});
const seen = (holder: string, ...times: number[]): Sighting[] => times.map((at) => ({ limit: 'db', holder, at }));

const sound = (): Evidence => ({
  faults: [],
  expected: { a: 4 },
  runs: [run('a', 'chain', 4), run('b', 'triggered', 'x'), run('c', 'ticked', 1000), run('d', 'ticked', 2000)],
  executions: [{ call: 'a first', id: 'e1', at: 10, handedOutAt: 5 }],
  recordings: [{ call: 'a first', id: 'e1', at: 50 }],
  limits: { db: 1 },
  sightings: seen('h1', 100, 200, 300),
  usages: [{ limit: 'db', at: 150, holders: 1, waiters: 3 }],
  finalUsages: [{ limit: 'db', at: 9000, holders: 0, waiters: 0 }],
  causes: ['x'],
  schedule: { everyMs: 1000, from: 500, to: 2500 },
  deaths: [],
});

type Change = (evidence: Evidence) => unknown;

function brokenBy(change: Change): string[] {
  const evidence = sound();
  change(evidence);
  return check(evidence).map(({ guarantee }) => guarantee);
}

const again = (at: number, handedOutAt: number): Change => {
  return (e) => e.executions.push({ call: 'a first', id: 'e2', at, handedOutAt });
};

const crash = (cause: string, kind: FaultKind, count: number, from = 10): Change => {
  return (e) => {
    Object.assign(e.runs[0], { state: 'FAILED', message: `Task "t" lost its worker again and again: ${cause}` });
    e.faults = Array.from({ length: count }, () => ({ kind, from, to: from + 1 }));
  };
};

describe('the checker', () => {
  test.each<[string, Change]>([
    ['sound evidence', () => {}],
    ['a body that ran twice before its result was recorded', again(30, 25)],
    ['a lost worker that went on with its attempt', again(70, 5)],
    ['a result that is in two events', (e) => e.recordings.push({ ...e.recordings[0], at: 60 })],
    ['a holder that follows another', (e) => e.sightings.push(...seen('h2', 300, 400))],
    ['a successor to a frozen holder', (e) => e.sightings.push(...seen('h2', 7000, 7100), ...seen('h1', 7050))],
    ['a tick after the checked time', (e) => e.runs.push(run('e', 'ticked', 3000))],
    ['a task that lost six workers', crash('activity Heartbeat timeout', 'kill', 6)],
  ])('accepts %s', (_, change) => expect(brokenBy(change)).toEqual([]));

  test.each<[string, string, Change]>([
    ['results', 'a wrong result', (e) => (e.runs[0].result = 5)],
    ['results', 'a run that never ended', (e) => (e.runs[0].state = 'OPEN')],
    ['results', 'a run that vanished', (e) => e.runs.shift()],
    ['results', 'a crash after five faults', crash('activity Heartbeat timeout', 'kill', 5)],
    ['results', 'a crash before the faults', crash('activity Heartbeat timeout', 'kill', 6, 9001)],
    ['results', 'a crash with only the store failing', crash('activity Heartbeat timeout', 'store', 6)],
    ['results', 'a crash of another cause', crash('Cannot write', 'kill', 6)],
    ['repeats', 'a recorded task that ran again', again(70, 60)],
    ['repeats', 'two results of one call', (e) => e.recordings.push({ call: 'a first', id: 'e2', at: 60 })],
    ['limits', 'holders that overlap', (e) => e.sightings.push(...seen('h2', 299, 400))],
    ['limits', 'a brief holder inside another', (e) => e.sightings.push(...seen('h2', 150))],
    ['limits', 'too many listed holders', (e) => (e.usages[0].holders = 2)],
    ['leaks', 'a holder at the end', (e) => (e.finalUsages[0].holders = 1)],
    ['leaks', 'a waiter at the end', (e) => (e.finalUsages[0].waiters = 1)],
    ['leaks', 'a limit that cannot be read', (e) => (e.finalUsages = [])],
    ['triggers', 'an event with no run', (e) => e.causes.push('y')],
    ['triggers', 'an event with two runs', (e) => e.runs.push(run('e', 'triggered', 'x'))],
    ['triggers', 'a run with no event', (e) => e.runs.push(run('e', 'triggered', 'y'))],
    ['ticks', 'a tick with no run', (e) => e.runs.pop()],
    ['ticks', 'a tick with two runs', (e) => e.runs.push(run('e', 'ticked', 1000))],
    ['ticks', 'a run between ticks', (e) => e.runs.push(run('e', 'ticked', 1500))],
    ['workers', 'a worker that died by itself', (e) => e.deaths.push('It ended.')],
  ])('faults the %s for %s', (guarantee, _, change) => expect(brokenBy(change)).toEqual([guarantee]));
});

test('a plan depends on its seed alone, and begins with each kind of fault', () => {
  expect(planOf(7, 200)).toEqual(planOf(7, 200));
  expect(planOf(7, 200)).not.toEqual(planOf(8, 200));
  expect(planOf(7, 200).faults).toHaveLength(200);
  expect(planOf(7, 5).faults.map(({ kind }) => kind)).toEqual(FAULT_KINDS);
});
