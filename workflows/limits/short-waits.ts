/*
 * A stock server's timers take a second or more, which is too coarse for a rate limit, so a run waits in an activity.
 * It is no local one: that would hold back the tasks that earlier grants have let through, and send them all at once.
 */
import { scheduleActivity } from '@temporalio/workflow';
import { SHORT_WAIT, type ShortWait } from '../../src/features/limits/run-protocol.js';
import { insertSorted } from '../../src/util/insert-sorted.js';
import type { Alarms } from '../engine/alarms.js';
import { issueCommand } from '../engine/commands.js';

const PATIENCE_MS = 2000;

/** Latest first. */
const waits: { time: number; onDue(): void }[] = [];
let armedFor = Infinity;

/** Calls `onDue` once the server's clock has reached `time`. */
export function waitBriefly(alarms: Alarms, time: number, onDue: () => void): void {
  insertSorted(waits, { time, onDue }, (other) => other.time > time);
  settle(alarms, Date.now(), true);
}

function settle(alarms: Alarms, now: number, trustsWorkersClock: boolean): void {
  while ((waits.at(-1)?.time ?? Infinity) <= now) waits.pop()!.onDue();
  const time = waits.at(-1)?.time ?? Infinity;
  if (armedFor <= time) return;
  armedFor = time;
  const wait: ShortWait = { ms: Math.ceil(time - now), until: trustsWorkersClock ? time : undefined };
  const options = {
    summary: 'Rate limit',
    scheduleToCloseTimeout: wait.ms + PATIENCE_MS,
    retry: { maximumAttempts: 1 },
  };
  const onEnd = (): void => {
    if (armedFor === time) armedFor = Infinity;
    settle(alarms, Date.now(), Date.now() >= time);
  };
  issueCommand(() => scheduleActivity(SHORT_WAIT, [wait], options)).then(onEnd, () =>
    alarms.at(time, onEnd, 'Rate limit'),
  );
}
