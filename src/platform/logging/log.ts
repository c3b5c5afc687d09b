/* Every log line of a flow or task passes through `writeLog`. */
import { createRequire } from 'node:module';
import { format } from 'node:util';
import { maskLogLine } from '../secrets/revealed.js';
import { ParameterError } from '../../core/parameters/validate.js';
import type { LogSource } from '../../core/runs/sinks.js';
import { decodeValue } from '../../core/values/decode.js';
import { encodeValue } from '../../core/values/encode.js';
import { isCredential } from '../../core/values/withheld.js';
import { choiceSetting } from '../settings.js';
import { processWide } from '../../util/process-wide.js';
import { isStoringLogs, storeLogLine } from './log-store.js';
import { readableLine } from './readable-line.js';
import { LOG_LEVELS, type LogEntry, type LogLevel } from '../../core/run-logger.js';
import { writeAboveStatus } from './status-line.js';

function logLevel(): LogLevel | 'silent' {
  return choiceSetting('TENUTO_LOG_LEVEL', [...LOG_LEVELS, 'silent']) ?? 'info';
}

/** Gives a function that turns an entry into pino's line of JSON. */
function createFormatter(): (level: LogLevel, fields: object, message?: string) => string {
  const pino = createRequire(import.meta.url)('pino') as typeof import('pino');
  const formatters = { level: (level: string) => ({ level }) };
  let line = '';
  const logger = pino(
    { level: 'trace', base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters },
    {
      write: (text) => {
        line = text;
      },
    },
  );
  return (level, fields, message) => {
    logger[level](fields, message);
    return maskLogLine(line);
  };
}

function readSettings(): { lowest: LogLevel | 'silent'; style: 'text' | 'json' } {
  const style = choiceSetting('TENUTO_LOG_FORMAT', ['text', 'json']) ?? (process.stderr.isTTY ? 'text' : 'json');
  return { lowest: logLevel(), style };
}

const reaches = (level: LogLevel, lowest: LogLevel | 'silent'): boolean =>
  lowest !== 'silent' && LOG_LEVELS.indexOf(level) >= LOG_LEVELS.indexOf(lowest);

const reported = processWide<{ flowName?: string }>('reportedFlow', () => ({}));

/** For a command that prints this flow's parameter error itself. The run's log stores the line all the same. */
export function omitParameterErrorOf(flowName: string): void {
  reported.flowName = flowName;
}

/** A task's error as its flow gets it. An HTTP client's own would print its request, with the credentials. */
function asRecorded(error: unknown, task: string | undefined): unknown {
  if (task === undefined || !(error instanceof Error)) return error;
  const mayHoldCredentials = Object.entries(error).some(
    ([name, field]) => typeof field === 'object' || isCredential(name, field),
  );
  return mayHoldCredentials ? decodeValue(encodeValue(error, { lenient: true, task })) : error;
}

export function writeLog({ level, args, bindings, isFinal }: LogEntry, source: LogSource = {}): void {
  const [first, ...rest] = args;
  const isRefusal = isFinal === true && (first as { err?: unknown } | undefined)?.err instanceof ParameterError;
  const isReported = isRefusal && source.taskName === undefined && source.flowName === reported.flowName;
  const { lowest, style } = processWide('logSettings', readSettings);
  const isPrinted = reaches(level, lowest) && !isReported;
  // Lines from info up are stored even if they are not printed, for `flow-run logs`.
  const isStored = source.flowRunId !== undefined && isStoringLogs() && (isPrinted || reaches(level, 'info'));
  if (!isPrinted && !isStored) return;
  const hasFields = typeof first === 'object' && first !== null;
  const fields = first instanceof Error ? { err: first } : hasFields ? first : {};
  const message = hasFields ? rest : args;
  // Not pino's own formatting, which drops the arguments that no placeholder asks for.
  const text = message.length > 0 ? format(...message) : undefined;
  // The state's message has all of a parameter error, and its stack has none of the user's code.
  const shown: Record<string, unknown> = { ...bindings, ...fields, ...(isRefusal && { err: undefined }), ...source };
  if (isFinal !== undefined && 'err' in shown) shown.err = asRecorded(shown.err, source.taskName);
  const line = processWide('logFormatter', createFormatter)(level, shown, text);
  if (isPrinted) writeAboveStatus(style === 'json' ? line : readableLine(line));
  if (isStored) storeLogLine(source.flowRunId!, line, isFinal && source.taskName === undefined);
}

export function logWarning(message: string, source?: LogSource): void {
  writeLog({ level: 'warn', args: [message] }, source);
}
