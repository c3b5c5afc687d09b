import { ACTIVITY, type NameRequest } from '../../src/core/runs/protocol.js';
import { askNode } from './commands.js';

let gathering: { requests: NameRequest[]; names: Promise<(string | null)[]> } | undefined;

/** Asks Node for a run's name. Runs that start together share one local activity, and one row in Temporal's UI. */
export async function askName(request: NameRequest): Promise<string | undefined> {
  const requests: NameRequest[] = [];
  gathering ??= {
    requests,
    names: Promise.resolve().then(() => {
      gathering = undefined;
      return askNode(ACTIVITY.nameRun, requests);
    }),
  };
  const index = gathering.requests.push(request) - 1;
  return (await gathering.names)[index] ?? undefined;
}
