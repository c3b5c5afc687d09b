/* A flow's `console`. Counts, timers and groups are kept here, where a replay restores them; Node does the formatting. */
import { PRINT_LEVELS, type PrintMethod } from '../../src/core/run-logger.js';
import type { PrintLayout } from '../../src/core/runs/sinks.js';

type Print = (method: PrintMethod, args: unknown[], layout: PrintLayout) => void;

export function createConsole(send: Print): object {
  const counts = new Map<string, number>();
  const starts = new Map<string, number>();
  let depth = 0;
  const printer =
    (method: PrintMethod, as?: PrintLayout['as']) =>
    (...args: unknown[]): void =>
      send(method, args, { depth, as });
  const [log, warn] = [printer('log'), printer('warn')];
  function group(...label: unknown[]): void {
    if (label.length > 0) log(...label);
    depth++;
  }
  function timeLog(label = 'default', ...data: unknown[]): void {
    const start = starts.get(label);
    if (start === undefined) warn("No such label '%s' for console.time()", label);
    else log('%s: %dms', label, Date.now() - start, ...data);
  }
  const ignore = (): void => undefined;
  return {
    ...Object.fromEntries((Object.keys(PRINT_LEVELS) as PrintMethod[]).map((method) => [method, printer(method)])),
    table: printer('log', 'table'),
    dir: printer('log', 'dir'),
    dirxml: log,
    trace(...args: unknown[]): void {
      const frames = (new Error().stack ?? '').split('\n').slice(2).join('\n');
      const [first = '', ...rest] = args;
      printer('error')(
        ...(typeof first === 'string' ? [`Trace: ${first}`, ...rest] : ['Trace:', ...args]),
        `\n${frames}`,
      );
    },
    assert(holds: unknown, ...args: unknown[]): void {
      const [first, ...rest] = args;
      if (!holds)
        warn(...(typeof first === 'string' ? [`Assertion failed: ${first}`, ...rest] : ['Assertion failed', ...args]));
    },
    count(label = 'default'): void {
      counts.set(label, (counts.get(label) ?? 0) + 1);
      log('%s: %d', label, counts.get(label));
    },
    countReset: (label = 'default'): void => void counts.delete(label),
    group,
    groupCollapsed: group,
    groupEnd(): void {
      depth = Math.max(0, depth - 1);
    },
    time(label = 'default'): void {
      if (!starts.has(label)) starts.set(label, Date.now());
    },
    timeLog,
    timeEnd(label = 'default'): void {
      timeLog(label);
      starts.delete(label);
    },
    clear: ignore,
    profile: ignore,
    profileEnd: ignore,
    timeStamp: ignore,
  };
}
