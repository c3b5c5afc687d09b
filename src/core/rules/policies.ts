import {
  keepRunBooks,
  preventTransitionsFromTerminalStates,
  renameReruns,
  waitForScheduledTime,
} from './core-rules.js';
import { retryFailedFlows, retryFailedTasks } from './retry-rules.js';
import type { Rule } from './rule.js';

/** The rules of every flow run, in order, with the transform that counts attempts. A worker adds those for slots. */
export const coreFlowPolicy: readonly Rule[] = Object.freeze([
  keepRunBooks,
  preventTransitionsFromTerminalStates,
  waitForScheduledTime,
  retryFailedFlows,
  renameReruns,
]);

/** The rules of every task run, in order, with the transform that counts attempts. A worker adds cache and slots. */
export const coreTaskPolicy: readonly Rule[] = Object.freeze([
  keepRunBooks,
  preventTransitionsFromTerminalStates,
  waitForScheduledTime,
  retryFailedTasks,
  renameReruns,
]);
