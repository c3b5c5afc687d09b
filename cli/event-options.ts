import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import type { EventQuery } from '../src/features/events/node/client.js';
import { messageOf, UsageError } from '../src/util/errors.js';
import { RESOURCE_ID } from '../src/features/events/types.js';
import { parseDuration, parseInstant } from '../src/features/schedules/parse-time.js';

export interface QueryOptions {
  event?: string[];
  resource?: string[];
  related?: string[];
  since?: string;
  json?: boolean;
}

export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** JSON as it is written, or from `@file`, or from stdin for `-`. */
export function jsonOption(flag: string, written: string): unknown {
  try {
    const file = written === '-' ? 0 : written.startsWith('@') ? written.slice(1) : undefined;
    return JSON.parse(file === undefined ? written : readFileSync(file, 'utf8'));
  } catch (error) {
    throw new UsageError(`${flag} takes JSON, @file or - for stdin: ${messageOf(error)}.`);
  }
}

/** Each is a JSON object, `label=value`, or a bare id. */
export function labelsOption(flag: string, values: string[] = []): Record<string, string> {
  const entries = values.flatMap((value) => {
    if (value.startsWith('{')) return Object.entries(jsonOption(flag, value) as Record<string, string>);
    const [, label = RESOURCE_ID, text = value] = /^([\w.-]+)=(.*)$/s.exec(value) ?? [];
    return [[label, text] as const];
  });
  return Object.fromEntries(entries);
}

export function parseWholeNumber(flag: string, written: string, least: number): number {
  if (/^\d{1,15}$/.test(written) && Number(written) >= least) return Number(written);
  throw new UsageError(`${flag} must be a whole number, ${least} or more, not "${written}".`);
}

/** A time, or a duration that is counted back from now. */
export function timeOption(written: string | undefined): Date | undefined {
  if (written === undefined) return undefined;
  return new Date(/^\d{4}-/.test(written) ? parseInstant(written) : Date.now() - parseDuration(written) * 1000);
}

export const withQueryOptions = (command: Command): Command =>
  command
    .option('-e, --event <name>', 'only events of this name; * and a leading ! work (repeatable)', repeated)
    .option('-r, --resource <id | label=value>', 'only events about such a resource (repeatable)', repeated)
    .option('--related <id | label=value>', 'only events related to such a resource (repeatable)', repeated)
    .option('--since <time>', 'from this time on, or this long ago (600, PT10M)');

export const toQuery = ({ event, resource, related = [], since }: QueryOptions): EventQuery => ({
  event,
  match: labelsOption('--resource', resource),
  matchRelated: related.map((value) => labelsOption('--related', [value])),
  since: timeOption(since),
});
