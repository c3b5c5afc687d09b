import type { Backend } from '../../src/platform/backend.js';
import { logWarning, writeLog } from '../../src/platform/logging/log.js';
import { processWide } from '../../src/util/process-wide.js';
import { progressOf, type ScriptRun } from './open-runs.js';
import { scriptFile } from './script-queue.js';

const MAX_NAMED = 5;

const reported = processWide('reportedRuns', () => new Set<string>());

/** Names those that are still open and have not been named yet. `undefined` if there are none. */
async function nameRuns(backend: Backend, kind: string, runs: ScriptRun[]): Promise<string | undefined> {
  const fresh = runs.filter(({ id }) => !reported.has(`${kind} ${id}`));
  for (const { id } of fresh) reported.add(`${kind} ${id}`);
  const first = fresh.slice(0, MAX_NAMED);
  const progress = await Promise.all(first.map(({ id }) => progressOf(backend, id)));
  const names = first.filter((_, index) => progress[index] !== 'ended').map((run) => `${run.id} (${run.flowName})`);
  if (names.length === 0) return undefined;
  const more = fresh.length > MAX_NAMED ? ' and more, which "tenuto flow-run ls" lists' : '';
  return `flow run${names.length > 1 ? 's' : ''} ${names.join(', ')}${more}`;
}

/** One line for the runs of ended processes that this one leaves alone. */
export async function reportLeftRuns(backend: Backend, runs: ScriptRun[], reason: string): Promise<void> {
  const names = await nameRuns(backend, 'left', runs);
  if (!names) return;
  logWarning(
    `An earlier process of this script left ${names} open. This one does not go on there, as ${reason}. To go on, ` +
      `start the script as before, or run: tenuto run ${scriptFile() ?? 'FILE'}:FLOW --id ID, with the run's ` +
      'parameters. To end a run: tenuto flow-run cancel ID',
  );
}

export async function reportAdoptedRuns(backend: Backend, runs: ScriptRun[]): Promise<void> {
  const names = await nameRuns(backend, 'adopted', runs);
  if (names) writeLog({ level: 'info', args: ['%s', `Going on with ${names}, which an earlier process left open.`] });
}
