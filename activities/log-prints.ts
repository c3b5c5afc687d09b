import { format } from 'node:util';
import { writeLog } from '../src/platform/logging/log.js';
import { PRINT_LEVELS, type PrintMethod } from '../src/core/run-logger.js';
import { processWide } from '../src/util/process-wide.js';
import { currentContext, logSourceOf } from './context.js';

/** From now on, what a run with `logPrints` writes to the console goes to its log. Other output is untouched. */
export function capturePrints(): void {
  processWide('capturePrints', () => {
    for (const method of Object.keys(PRINT_LEVELS) as PrintMethod[]) {
      const print = console[method].bind(console);
      console[method] = (...args: unknown[]): void => {
        const context = currentContext();
        if (!context.logPrints) return print(...args);
        writeLog({ level: PRINT_LEVELS[method], args: [format(...args)] }, logSourceOf(context));
      };
    }
    return true;
  });
}
