/* Node only. Every log line of a flow or task passes through `writeLog`. */
import { createRequire } from 'node:module';
import { format } from 'node:util';
import type { Logger } from 'pino';
import type { LogSource } from '../runs/sinks.js';
import { choiceSetting } from '../settings.js';
import { processWide } from '../util/process-wide.js';
import { readableLine } from './readable-line.js';
import { LOG_LEVELS, type LogEntry, type LogLevel } from './run-logger.js';
import { writeAboveStatus } from './status-line.js';

export function logLevel(): LogLevel | 'silent' {
  return choiceSetting('TENUTO_LOG_LEVEL', [...LOG_LEVELS, 'silent']) ?? 'info';
}

function createLogger(): Logger {
  const pino = createRequire(import.meta.url)('pino') as typeof import('pino');
  const style = choiceSetting('TENUTO_LOG_FORMAT', ['text', 'json']) ?? (process.stderr.isTTY ? 'text' : 'json');
  const write = (line: string): void => writeAboveStatus(style === 'json' ? line : readableLine(line));
  const formatters = { level: (level: string) => ({ level }) };
  return pino({ level: logLevel(), base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters }, { write });
}

export function writeLog({ level, args, bindings }: LogEntry, source: LogSource = {}): void {
  const logger = processWide('logger', createLogger);
  if (!logger.isLevelEnabled(level)) return;
  const [first, ...rest] = args;
  const hasFields = typeof first === 'object' && first !== null;
  const fields = first instanceof Error ? { err: first } : hasFields ? first : {};
  const message = hasFields ? rest : args;
  // Not pino's own formatting, which drops the arguments that no placeholder asks for.
  logger[level]({ ...bindings, ...fields, ...source }, message.length > 0 ? format(...message) : undefined);
}

export function logWarning(message: string, source?: LogSource): void {
  writeLog({ level: 'warn', args: [message] }, source);
}
