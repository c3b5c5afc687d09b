import { ACTIVITY, type NameRequest } from '../../src/core/runs/protocol.js';
import { askNode } from './commands.js';

let openBatch: { requests: NameRequest[]; names: Promise<(string | null)[]> } | undefined;

/** Asks Node for a run's name. Runs that start together share one local activity, and one row in Temporal's UI. */
export async function askName(request: NameRequest): Promise<string | undefined> {
  const requests: NameRequest[] = [];
  openBatch ??= {
    requests,
    names: Promise.resolve().then(() => {
      openBatch = undefined;
      return askNode(ACTIVITY.nameRun, requests);
    }),
  };
  const index = openBatch.requests.length;
  openBatch.requests.push(request);
  return (await openBatch.names)[index] ?? undefined;
}
