import { setTimeout as delay } from 'node:timers/promises';
import { flow, pauseFlowRun, task } from 'tenuto';

const anHour = task('an-hour', () => delay(3_600_000));

export const longTask = flow('long-task', () => anHour());

export const holdsSlot = flow({ name: 'holds-slot', labels: ['one'] }, () => pauseFlowRun({ timeoutSeconds: null }));
