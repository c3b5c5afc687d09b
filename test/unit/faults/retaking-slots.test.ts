import { expect, test } from 'vitest';
import type { SlotDecision } from '../../../src/features/limits/protocol.js';
import type { Channel } from '../../../workflows/limits/channel.js';
import { Holds, RUN_HOLD } from '../../../workflows/limits/holds.js';

const GRANTED: SlotDecision = { type: 'granted', at: 0, held: true };
const WAITING: SlotDecision = { type: 'waiting', since: 0 };
const LOST: SlotDecision = { type: 'lost' };

/** A run that holds its label, and two nested `concurrency` calls. `tickets` are those that the limiter would have. */
function nestedRun() {
  const tickets = new Set<string>();
  const told: string[] = [];
  const channel: Pick<Channel, 'request' | 'release'> = {
    request: ({ id }) => void tickets.add(id),
    release: (id) => void tickets.delete(id),
  };
  const holds = new Holds(channel as Channel, (error) => expect.unreachable(String(error)));
  function ask(id: string, inside?: string[]): void {
    holds.listen(id, { lost: () => told.push(`${id} lost`), waiting: () => told.push(`${id} waits`) });
    holds.ask(id, { request: { id, keys: [`global:${id}`], occupy: 1, name: id, inside } });
  }
  for (const id of [RUN_HOLD, 'outer', 'inner']) {
    ask(id, id === 'inner' ? ['outer'] : undefined);
    holds.applyUpdate(id, GRANTED);
  }
  return { holds, ask, told, tickets: () => [...tickets].sort() };
}

test.each<[string, (holds: Holds) => void]>([
  ['a lost lease', (holds) => [RUN_HOLD, 'outer', 'inner'].forEach((id) => holds.applyUpdate(id, LOST))],
  [
    'a lost lease, heard from the inside out',
    (holds) => ['inner', 'outer', RUN_HOLD].forEach((id) => holds.applyUpdate(id, LOST)),
  ],
  ['a reset of the label', (holds) => holds.applyUpdate(RUN_HOLD, LOST)],
  [
    'a suspension',
    (holds) => {
      holds.suspend();
      holds.resume();
    },
  ],
])('after %s, a run takes its slots again from the outside in', (cause, lose) => {
  const { holds, told, tickets } = nestedRun();
  lose(holds);
  holds.applyUpdate(RUN_HOLD, WAITING);
  expect(tickets()).toEqual([RUN_HOLD]);
  expect(told.includes('inner lost')).toBe(cause !== 'a suspension');
  holds.applyUpdate(RUN_HOLD, GRANTED);
  holds.applyUpdate('outer', WAITING);
  expect(tickets()).toEqual(['outer', RUN_HOLD]);
  holds.applyUpdate('outer', GRANTED);
  expect([tickets(), holds.isRetaking]).toEqual([['inner', 'outer', RUN_HOLD], true]);
  holds.applyUpdate('inner', GRANTED);
  expect(holds.isRetaking).toBe(false);
});

test('inner slots stay when the outer ones are to be had at once', () => {
  const { holds, told } = nestedRun();
  holds.applyUpdate(RUN_HOLD, LOST);
  holds.applyUpdate(RUN_HOLD, GRANTED);
  expect([told, holds.isRetaking]).toEqual([[`${RUN_HOLD} lost`], false]);
});

test('a new call waits, under its timeout, until the run has its label again', () => {
  const { holds, ask, told, tickets } = nestedRun();
  holds.applyUpdate(RUN_HOLD, LOST);
  ask('new');
  expect([tickets().includes('new'), told.at(-1)]).toEqual([false, 'new waits']);
  holds.applyUpdate(RUN_HOLD, GRANTED);
  expect(tickets()).toContain('new');
});
