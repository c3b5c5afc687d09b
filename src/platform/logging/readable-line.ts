import { styleText } from 'node:util';
import { printable } from '../../util/printable.js';
import { usersFrames } from './users-frames.js';

const COLOURS = { warn: 'yellow', error: 'red', fatal: 'red' } as const;
const UNSHOWN = ['flowName', 'flowRunId', 'taskName', 'taskRunId', 'state'];

/** A JSON log line, as a person would like to read it. */
export function readableLine(json: string, stream: NodeJS.WriteStream = process.stderr): string {
  const { time, level, msg, flowRunName, taskRunName, err, ...more } = JSON.parse(json) as Record<string, unknown>;
  const paint = (style: Parameters<typeof styleText>[0], text: string): string =>
    stream.isTTY && stream.hasColors() ? styleText(style, text) : text;
  const clock = new Date(time as string).toTimeString().slice(0, 8);
  const run = taskRunName ? `Task run '${taskRunName}' - ` : flowRunName ? `Flow run '${flowRunName}' - ` : '';
  const fields = Object.entries(more)
    .filter(([key]) => !UNSHOWN.includes(key))
    .map(([key, value]) => ` ${key}=${JSON.stringify(value)}`);
  const stack = (err as { stack?: string } | undefined)?.stack;
  const label = paint(COLOURS[level as keyof typeof COLOURS] ?? 'cyan', String(level).toUpperCase().padEnd(5));
  const text = printable(`${run}${msg ?? ''}${fields.join('')}`);
  return `${paint('dim', clock)} ${label} ${text}\n${stack ? `${paint('dim', printable(usersFrames(stack)))}\n` : ''}`;
}
