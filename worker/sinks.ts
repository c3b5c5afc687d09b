import { EventEmitter } from 'node:events';
import { format } from 'node:util';
import type { InjectedSinks } from '@temporalio/worker';
import type { Backend } from '../src/platform/backend.js';
import { publishStateChange } from '../src/features/events/node/publish.js';
import { writeLog } from '../src/platform/logging/log.js';
import { usersLine } from '../src/platform/logging/users-frames.js';
import { type LogEntry, PRINT_LEVELS } from '../src/core/run-logger.js';
import type { FlowSinks, Progress } from '../src/core/runs/sinks.js';
import { processWide } from '../src/util/process-wide.js';
import { decodeValue } from '../src/core/values/decode.js';
import { formatPrint } from './format-print.js';

/** Emits a flow run's `Progress` under its id, for the runs that this process serves. */
export const progressEvents = processWide('progress', () => new EventEmitter<Record<string, [Progress]>>());

export function createSinks(backend: Backend): InjectedSinks<{ tenuto: FlowSinks }> {
  return {
    tenuto: {
      log: { fn: (_, entry, source) => writeLog(decodeValue(entry) as LogEntry, source) },
      print: {
        fn(_, method, encoded, source, layout) {
          const args = formatPrint(decodeValue(encoded) as unknown[], layout);
          if (source) writeLog({ level: PRINT_LEVELS[method], args: [format(...args)] }, source);
          else console[method](...args);
        },
      },
      warn: {
        fn(_, message, stack, source) {
          const line = usersLine(stack);
          writeLog({ level: 'warn', args: ['%s', line ? `${line}: ${message}` : message] }, source);
        },
      },
      progress: { fn: ({ workflowId }, progress) => void progressEvents.emit(`run ${workflowId}`, progress) },
      stateChange: { fn: (_, run, change) => publishStateChange(backend, run, change) },
    },
  };
}
