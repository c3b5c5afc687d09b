import { type Logger, makeTelemetryFilterString, Runtime } from '@temporalio/worker';
import { writeLog } from '../src/platform/logging/log.js';
import type { LogLevel } from '../src/core/run-logger.js';
import { processWide } from '../src/util/process-wide.js';
import { requireNode } from './require-node.js';
import { requireSdk } from './sdk/require-sdk.js';
import { withEmptyContext } from '../src/platform/async-context.js';

const LEVELS: Record<string, LogLevel> = {
  TRACE: 'trace',
  DEBUG: 'trace',
  INFO: 'debug',
  WARN: 'warn',
  ERROR: 'error',
};

function log(level: string, message: string, meta: Record<string, unknown> = {}): void {
  const { error, workflowId, taskQueue } = meta;
  // A failed task is reported by its own run, and a workflow's failure by the flow's.
  if (message === 'Workflow failed' || message === 'Activity failed') level = 'INFO';
  const fields = { [error instanceof Error ? 'err' : 'error']: error, workflowId, taskQueue };
  writeLog({ level: LEVELS[level] ?? 'debug', args: [fields, '%s', `Temporal: ${message}`] });
}

const logger = Object.fromEntries([
  ['log', log],
  ...Object.keys(LEVELS).map((level) => [level.toLowerCase(), log.bind(undefined, level)]),
]) as Logger;

/** Quiets the SDK and leaves signals to the program, unless the user has installed a Runtime of their own. */
export function installRuntime(): void {
  requireNode();
  requireSdk();
  processWide('sdkRuntime', () => {
    try {
      const logging = { filter: makeTelemetryFilterString({ core: 'ERROR', other: 'ERROR' }), forward: {} };
      return withEmptyContext(() => Runtime.install({ logger, shutdownSignals: [], telemetryOptions: { logging } }));
    } catch {
      return Runtime.instance();
    }
  });
}
