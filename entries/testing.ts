import '../index.js';
import { UsageError } from '../src/util/errors.js';
import { sharedBackend } from '../worker/backend.js';
import { writeHistories } from '../worker/testing/history-file.js';
import { restoreTasks } from '../worker/testing/replace-task.js';
import { startThrowAwayServer } from '../worker/testing/throw-away-server.js';
import { connect, type TenutoClient } from './client.js';

export { checkReplay, ReplayCheckError, type ReplayOptions } from '../worker/testing/check-replay.js';
export { replaceTask, restoreTasks } from '../worker/testing/replace-task.js';

/** A running throw-away server, from `startHarness`. */
export interface Harness {
  /** A client on the harness's server. */
  readonly client: TenutoClient;
  /** The server's `host:port`, for a Temporal client or worker of your own. */
  readonly address: string;
  /** The address of Temporal's UI for this server. */
  readonly uiUrl: string;
  /** Stops the server, deletes all that it stored, and restores the tasks and the settings. */
  readonly stop: () => Promise<void>;
}

/**
 * Starts a throw-away Temporal server. Until `stop`, every flow and client of this process uses it.
 *
 * @example
 * ```ts
 * import { startHarness } from 'tenuto/testing';
 *
 * const harness = await startHarness();
 * try {
 *   console.log(await harness.client.flowRuns.list());
 * } finally {
 *   await harness.stop();
 * }
 * ```
 */
export async function startHarness(): Promise<Harness> {
  const { backend, stop } = await startThrowAwayServer();
  const { address, uiUrl } = backend.target;
  return { client: await connect(), address, uiUrl: uiUrl!, stop: () => stop().finally(restoreTasks) };
}

/**
 * Saves a run and its subflows for `checkReplay`, from the harness's server or else the one that the settings name.
 *
 * @example
 * ```ts
 * import { saveHistories } from 'tenuto/testing';
 *
 * await saveHistories('june-report', 'histories/report.json');
 * ```
 */
export async function saveHistories(run: string | { id: string }, file: string): Promise<void> {
  const id = typeof run === 'string' ? run : run?.id;
  if (typeof id !== 'string' || typeof file !== 'string') {
    throw new UsageError("saveHistories() takes a flow run or its id, and a file: saveHistories(run, 'run.json').");
  }
  await writeHistories(await sharedBackend(), id, file);
}
