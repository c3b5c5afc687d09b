import { refusingOthers } from './host.js';

// The run's own clock. Its origin is the epoch, which is the same in each of the run's executions.
Object.assign(globalThis, { performance: refusingOthers('performance', { timeOrigin: 0, now: () => Date.now() }) });
