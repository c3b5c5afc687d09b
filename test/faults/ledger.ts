/* What task bodies write down about themselves, in a file that is neither Temporal's nor the blob store's. */
import { randomUUID } from 'node:crypto';
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { activityInfo } from '@temporalio/activity';
import { runtime } from 'tenuto';
import type { Execution, Sighting } from './evidence.js';

const SIGHTING_MS = 100;

type Line = { execution: Execution } | { sighting: Sighting };

const write = (line: Line): void => appendFileSync(process.env.FAULTS_LEDGER!, `${JSON.stringify(line)}\n`);

/** Notes that a body has begun. The stamp goes into its result, and so into the history if that is recorded. */
export function begin(step: string, handedOutAt = activityInfo().currentAttemptScheduledTimestampMs): string {
  const call = `${runtime.flowRun!.id} ${step}`;
  const id = randomUUID();
  write({ execution: { call, id, at: Date.now(), handedOutAt } });
  return `stamp(${call})(${id})`;
}

export const stampsIn = (text: string): { call: string; id: string }[] =>
  [...text.matchAll(/stamp\(([^)]+)\)\(([^)]+)\)/g)].map(([, call, id]) => ({ call, id }));

/** Uses a slot for a while, and says so again and again until it is told that its lease is lost. */
export async function hold(limit: string, ms: number, lost: AbortSignal): Promise<void> {
  const holder = `${runtime.taskRun!.id} in process ${process.pid} (${randomUUID().slice(0, 8)})`;
  for (const end = Date.now() + ms; Date.now() < end; await delay(SIGHTING_MS)) {
    if (!lost.aborted) write({ sighting: { limit, holder, at: Date.now() } });
  }
}

export function readLedger(file: string): { executions: Execution[]; sightings: Sighting[] } {
  const texts = existsSync(file) ? readFileSync(file, 'utf8').split('\n').slice(0, -1) : [];
  const lines = texts.map((text) => JSON.parse(text) as Line);
  return {
    executions: lines.flatMap((line) => ('execution' in line ? line.execution : [])),
    sightings: lines.flatMap((line) => ('sighting' in line ? line.sighting : [])),
  };
}
