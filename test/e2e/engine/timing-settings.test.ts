import { cancelFlowRun, flow } from 'tenuto';
import { expect, test, vi } from 'vitest';
import { noted, untilAborted } from '../../fixtures/engine/probes.js';
import { eventually, testBackend } from '../../support/index.js';

const waits = flow('waits', () => untilAborted('timing'));

test("a run's activities and its wind-down follow the heartbeat and grace settings", async () => {
  vi.stubEnv('TENUTO_HEARTBEAT_TIMEOUT_SECONDS', '5');
  vi.stubEnv('TENUTO_GRACE_SECONDS', '7');
  const run = await waits.start();
  await eventually(() => noted('timing').length > 0);
  await cancelFlowRun(run.id);
  await run.wait();

  const { temporal } = await testBackend();
  const events = (await temporal.workflow.getHandle(run.id).fetchHistory()).events!;
  const heartbeats = events.flatMap((event) => event.activityTaskScheduledEventAttributes?.heartbeatTimeout ?? []);
  const timers = events.flatMap((event) => event.timerStartedEventAttributes?.startToFireTimeout ?? []);
  expect(heartbeats.map(({ seconds }) => Number(seconds))).toEqual([5]);
  expect(timers.map(({ seconds }) => Number(seconds))).toEqual([14]);
});
