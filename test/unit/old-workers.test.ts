import { expect, test } from 'vitest';
import { OldWorkerSightings } from '../../worker/old-workers.js';

test.each([
  ['none was ever seen', { 0: 'unseen', 15: 'unknown' }, false],
  ['a restart has emptied the list', { 0: 'seen', 15: 'unseen', 104: 'unseen' }, true],
  ['none was seen for 90 s', { 0: 'seen', 15: 'unseen', 105: 'unseen' }, false],
  ['a long outage has just ended', { 0: 'seen', 15: 'unseen', 30: 'unknown', 600: 'unseen' }, true],
  ['one came back meanwhile', { 0: 'seen', 15: 'unseen', 30: 'seen', 105: 'unseen' }, true],
] as const)('whether workers of 0.1.0 may be running when %s', (_, bySecond, expected) => {
  const sightings = new OldWorkerSightings();
  for (const [second, sighting] of Object.entries(bySecond)) sightings.note(sighting, Number(second) * 1000);
  expect(sightings.mayBeRunning).toBe(expected);
});
