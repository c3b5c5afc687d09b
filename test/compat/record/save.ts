import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { historyToJSON } from '@temporalio/common/proto-utils';
import type { Backend } from '../../../src/platform/backend.js';
import { executionsOf, type HistoryEvent, historyPages } from '../../../src/features/flow-runs/node/executions.js';
import { filesIn } from '../stored-release.js';
import { anonymize, anonymizeHistory } from './anonymize.js';

const LONGEST_PLAIN = 100_000;
/** Of the histories that were filled to make them roll over, one is kept whole and the rest up to the filling. */
const KEPT_WHOLE = 'tenuto-registry:variables';

function beforeFilling(events: HistoryEvent[]): HistoryEvent[] {
  const isFiller = ({ workflowExecutionSignaledEventAttributes: signal }: HistoryEvent): boolean =>
    Buffer.from(signal?.input?.payloads?.[0]?.data ?? []).toString() === '"unknown"';
  const first = events.findIndex(isFiller);
  return first < 0 ? events : events.slice(0, first);
}

export function save(file: string, data: string | Buffer): void {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, data);
}

/** Writes each execution of each workflow to `TYPE/NUMBER.json`. Gives how many there are. */
export async function saveEveryHistory(backend: Backend, folder: string): Promise<number> {
  const ids = new Set<string>();
  for await (const { workflowId } of backend.temporal.workflow.list()) ids.add(workflowId);
  const types: string[] = [];
  for (const workflowId of [...ids].sort()) {
    const { runId: latest, type } = await backend.temporal.workflow.getHandle(workflowId).describe();
    for (const runId of await executionsOf(backend, workflowId, latest, [])) {
      const events: HistoryEvent[] = [];
      for await (const page of historyPages(backend, { workflowId, runId })) events.push(...page);
      const kept = workflowId === KEPT_WHOLE ? events : beforeFilling(events);
      const text = `${JSON.stringify({ workflowId, history: anonymizeHistory(historyToJSON({ events: kept })) })}\n`;
      types.push(type);
      const file = join(folder, type, `${types.filter((other) => other === type).length}.json`);
      if (text.length > LONGEST_PLAIN) save(`${file}.gz`, gzipSync(text));
      else save(file, text);
    }
  }
  return types.length;
}

export function saveFolder(from: string, to: string): void {
  for (const file of filesIn(from)) {
    save(join(to, file), Buffer.from(anonymize(readFileSync(join(from, file), 'latin1')), 'latin1'));
  }
}
