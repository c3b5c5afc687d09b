import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BACKLOG_LIMITS } from '../../../src/features/events/backlog-limits.js';
import { BacklogFullError } from '../../../src/features/events/errors.js';
import { Outbox } from '../../../src/features/events/node/outbox.js';
import { event, SEEDED } from './support.js';

test('an outbox keeps order, batches what waits, and goes on after a failure', async () => {
  const signals: string[][] = [];
  const outbox = new Outbox({
    backlogOf: async () => ({ signals: 0, bytes: 0 }),
    async signal(_, events) {
      signals.push(events.map((each) => each.event));
      if (signals.length === 1) throw new Error('down');
    },
  });
  const send = (name: string) => outbox.send(event(name), ['x'], BACKLOG_LIMITS.usual).sent;
  await expect(send('lost')).rejects.toThrow('down');
  const names = Array.from({ length: 250 }, (_, index) => `e${index}`);
  await Promise.all(names.map(send));
  expect(signals.slice(1)).toEqual([names.slice(0, 200), names.slice(200)]);
});

test('in any interleaving an event reaches all its automations or none, and no limit is passed', async () => {
  const AUTOMATIONS = ['a', 'b', 'c'];
  const limit = { signals: 3, bytes: Infinity };
  const sends = fc.array(fc.shuffledSubarray(AUTOMATIONS), { maxLength: 30, size: 'max' });
  let refusals = 0;
  await fc.assert(
    fc.asyncProperty(fc.scheduler(), sends, async (scheduler, targets) => {
      const signals = new Map(AUTOMATIONS.map((id): [string, string[][]] => [id, []]));
      const later = () => scheduler.schedule(Promise.resolve());
      const outbox = new Outbox({
        backlogOf: (id) => later().then(() => ({ signals: signals.get(id)!.length, bytes: 0 })),
        signal: (id, events) => later().then(() => void signals.get(id)!.push(events.map((each) => each.event))),
      });
      const sending = targets.map((to, n) => later().then(() => outbox.send(event(`e${n}`), to, limit).sent));
      const outcomes = await scheduler.waitFor(Promise.allSettled(sending));
      for (const [n, outcome] of outcomes.entries()) {
        const reached = AUTOMATIONS.filter((id) => signals.get(id)!.flat().includes(`e${n}`));
        expect(reached).toEqual(outcome.status === 'fulfilled' ? targets[n]!.toSorted() : []);
        if (outcome.status === 'fulfilled') continue;
        expect(outcome.reason).toBeInstanceOf(BacklogFullError);
        refusals++;
      }
      for (const sent of signals.values()) expect(sent.length).toBeLessThanOrEqual(limit.signals);
    }),
    { ...SEEDED, numRuns: 100 },
  );
  expect(refusals).toBeGreaterThan(0);
});
