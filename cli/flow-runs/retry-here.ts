/* A script's run has no worker once its process has ended, so these commands serve it, with the files as they are now. */
import { Console } from 'node:console';
import '../../index.js';
import type { Backend } from '../../src/platform/backend.js';
import { describeRun, flowRunHandle } from '../../src/features/flow-runs/node/flow-run-handle.js';
import { parkTopLevelCalls } from '../../src/platform/flow-file-loading.js';
import { findFlow } from '../../src/core/definitions/registry.js';
import { loadFlowFile } from '../../worker/compiler/load/load-flow-file.js';
import { scriptRunOf } from '../../worker/script/open-runs.js';
import { isQueueServed } from '../../worker/script/queue-lock.js';
import { readScriptNote } from '../../worker/script/script-notes.js';
import { firstQueueOf } from '../../worker/script/script-queue.js';
import { type Hold, type Script, scriptWorker } from '../../worker/script/script-worker.js';
import { followRun } from '../run/follow-run.js';

interface RunOfScript {
  id: string;
  flowName: string;
  taskQueue: string;
  files: string[];
}

async function loadScript(backend: Backend, { flowName, taskQueue, files }: RunOfScript): Promise<Script> {
  globalThis.console = new Console(process.stderr);
  for (const file of files) await loadFlowFile(file);
  parkTopLevelCalls(() => undefined);
  // Code that does not load, or has lost the flow, must not use up the attempt.
  findFlow(flowName);
  return { backend, firstQueue: firstQueueOf(taskQueue) ?? taskQueue, entries: files, isByIdOnly: true };
}

const followHeld = (backend: Backend, id: string, { failed }: Hold): Promise<void> =>
  Promise.race([followRun(flowRunHandle(backend, id)), failed]);

/**
 * Starts and serves a retry or a rerun of the run `earlierId`. A process like the one that started that run gets it.
 * Else it goes to a queue that has no other's runs.
 */
export async function startHere(
  backend: Backend,
  run: RunOfScript,
  earlierId: string,
  start: (otherQueue?: string) => Promise<unknown>,
): Promise<void> {
  const { id, taskQueue } = run;
  const script = await loadScript(backend, run);
  const { fingerprint } = scriptRunOf((await describeRun(backend, earlierId)).description);
  const isOwnersQueue = fingerprint !== undefined && fingerprint === (await readScriptNote(taskQueue))?.servedBy;
  if (isOwnersQueue && (await isQueueServed(backend, taskQueue))) {
    await start();
    return followHeld(backend, id, await scriptWorker.follow(script, run));
  }
  const hold = await scriptWorker.hold(script, id);
  await start(hold.taskQueue);
  return followHeld(backend, id, hold);
}

/** Begins to serve a run. Gives a function that waits for its end and prints its result. */
export async function serveLeftRun(backend: Backend, run: RunOfScript): Promise<() => Promise<void>> {
  const hold = await scriptWorker.follow(await loadScript(backend, run), run);
  return () => followHeld(backend, run.id, hold);
}
