import { proxySinks } from '@temporalio/workflow';
import type { LogEntry, PrintMethod } from '../../src/core/run-logger.js';
import type { FlowSinks, LogSource, PrintLayout } from '../../src/core/runs/sinks.js';
import { encodeValue } from '../../src/core/values/encode.js';
import type { Engine } from './engine.js';

/** The SDK drops these calls while it replays a history. */
export const sinks: FlowSinks = proxySinks<{ tenuto: FlowSinks }>().tenuto;

export type LoggingEngine = Pick<Engine, 'journal' | 'scope' | 'isHalted' | 'prepared'>;

/** Logs nothing while the journal is replayed, since an earlier execution has logged it. */
export function logFromFlow(engine: LoggingEngine | undefined, entry: LogEntry, more?: LogSource): void {
  if (engine?.journal.isReplaying && engine.scope && !engine.isHalted) return;
  const flowRun = engine?.prepared?.flowRun;
  const source = { flowName: flowRun?.flowName, flowRunId: flowRun?.id, flowRunName: flowRun?.name, ...more };
  sinks.log(encodeValue(entry, { lenient: true }), source);
}

/** Logs a warning with the user's line that is on the stack. */
export function warnFromFlow({ journal, flowRun }: Pick<Engine, 'journal' | 'flowRun'>, message: string): void {
  if (journal.isReplaying) return;
  const { flowName, id: flowRunId, name: flowRunName } = flowRun;
  sinks.warn(message, new Error('Warning').stack ?? '', { flowName, flowRunId, flowRunName });
}

export function printFromFlow(
  engine: Pick<Engine, 'journal' | 'flowRun'>,
  method: PrintMethod,
  args: unknown[],
  layout: PrintLayout,
): void {
  if (engine.journal.isReplaying) return;
  const { flowName, id: flowRunId, name: flowRunName, logPrints } = engine.flowRun;
  sinks.print(
    method,
    encodeValue(args, { lenient: true }),
    logPrints ? { flowName, flowRunId, flowRunName } : undefined,
    layout,
  );
}
