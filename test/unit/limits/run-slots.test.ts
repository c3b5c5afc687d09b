import { expect, test, vi } from 'vitest';
import type { Transition } from '../../../src/core/rules/rule.js';
import { ticketId } from '../../../src/features/limits/declared.js';
import { Alarms } from '../../../workflows/engine/alarms.js';
import type { FlowRunState } from '../../../workflows/flow/flow-run.js';
import { Holds } from '../../../workflows/limits/holds.js';
import { RunSlotRules } from '../../../workflows/limits/run-slots.js';
import { waitBriefly } from '../../../workflows/limits/short-waits.js';

vi.mock('../../../workflows/limits/short-waits.js');
vi.mock('@temporalio/workflow', async (original) => ({ ...(await original<object>()), workflowInfo: () => ({}) }));

test('a run that takes its rate slot again waits until that slot may be used', async () => {
  const limiter = 'rateLimit:flow:paced';
  const id = ticketId(limiter, 'run:one');
  const holds = new Holds({ request: () => undefined, release: () => undefined }, () => expect.unreachable());
  const engine = { alarms: new Alarms(() => undefined) };
  const parkedTasks = { leaveWaitQueue: () => undefined };
  const rules = new RunSlotRules({ engine, holds, parkedTasks, slots: { sent: undefined } }, undefined);
  const declaredLimits = [{ limiter, key: '', declared: { limit: 1, perSeconds: 2, readAt: 0 } }];
  const transition = { run: { id: 'one', runCount: 0, prepared: { declaredLimits } }, reject: vi.fn() };
  await rules.secure.before!(transition as unknown as Transition<FlowRunState>);

  holds.applyUpdate(id, { type: 'granted', at: 0, held: true });
  holds.applyUpdate(id, { type: 'lost' });
  holds.applyUpdate(id, { type: 'granted', at: 30_000, held: true, waitMs: 2000 });
  expect(rules.hasDecision).toBe(false);
  const [, time, onDue] = vi.mocked(waitBriefly).mock.lastCall!;
  onDue();
  expect([time, rules.hasDecision]).toEqual([32_000, true]);
});
