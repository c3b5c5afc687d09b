import { printable } from '../../util/printable.js';
import { processWide } from '../../util/process-wide.js';

const ERASE_LINE = '\r\x1b[2K';
const status = processWide('statusLine', () => ({ text: '' }));

/** Keeps one line at the foot of the terminal. An empty text removes it. */
export function setStatusLine(text: string): void {
  if (!process.stderr.isTTY || text === status.text) return;
  status.text = printable(text).slice(0, (process.stderr.columns || 80) - 1);
  process.stderr.write(ERASE_LINE + status.text);
}

export function writeAboveStatus(lines: string): void {
  process.stderr.write(status.text ? ERASE_LINE + lines + status.text : lines);
}
