import { createInterface } from 'node:readline/promises';
import { UsageError } from '../src/util/errors.js';
import { printable } from '../src/util/printable.js';
import { resultStream } from './reserve-stdout.js';

export type Cell = string | number | boolean | null | undefined;

export function printJson(value: unknown): void {
  resultStream().write(`${JSON.stringify(value, null, 2)}\n`);
}

export function printLine(text: string): void {
  resultStream().write(`${printable(text)}\n`);
}

/** Progress and remarks, which go to stderr so that stdout holds only results. */
export function printNote(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

export function printTable(header: string[], rows: Cell[][]): void {
  const lines = [header, ...rows].map((row) => row.map((cell) => printable(String(cell ?? '')).replace(/\s/g, ' ')));
  const widths = header.map((_, column) => lines.reduce((width, line) => Math.max(width, line[column]!.length), 0));
  for (const line of lines) {
    const padded = line.map((cell, column) => cell.padEnd(widths[column]!));
    printLine(padded.join('  ').trimEnd());
  }
}

export const isInteractive = (): boolean => Boolean(process.stdin.isTTY && process.stderr.isTTY);

export async function ask(question: string): Promise<string> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  try {
    return await terminal.question(printable(question));
  } finally {
    terminal.close();
  }
}

/** Asks before something is destroyed. A script is not asked: nobody is there to answer. */
export async function confirm(question: string, { yes }: { yes?: boolean }): Promise<void> {
  if (yes || !isInteractive()) return;
  if (!/^y(es)?$/i.test((await ask(`${question} [y/N] `)).trim())) throw new UsageError('Nothing was changed.');
}
