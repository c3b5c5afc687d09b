import { Console } from 'node:console';
import '../../index.js';
import type { Backend } from '../../src/platform/backend.js';
import { flowRunHandle } from '../../src/features/flow-runs/node/flow-run-handle.js';
import { retryRun } from '../../src/features/flow-runs/node/run-control.js';
import { parkTopLevelCalls } from '../../src/platform/flow-file-loading.js';
import { findFlow } from '../../src/core/definitions/registry.js';
import { loadFlowFile } from '../../worker/compiler/load/load-flow-file.js';
import { scriptWorker } from '../../worker/script/script-worker.js';
import { followRun } from '../run/follow-run.js';

interface ScriptRun {
  id: string;
  flowName: string;
  taskQueue: string;
  files: string[];
}

/** No worker serves a script's queue, so this process does, with the files as they are now. */
export async function retryHere(backend: Backend, { id, flowName, taskQueue, files }: ScriptRun): Promise<void> {
  globalThis.console = new Console(process.stderr);
  for (const file of files) await loadFlowFile(file);
  parkTopLevelCalls(() => undefined);
  // Code that does not load, or has lost the flow, must not use up the attempt.
  findFlow(flowName);
  const { failed } = await scriptWorker.hold(backend, taskQueue, files);
  await retryRun(backend, id);
  await Promise.race([followRun(flowRunHandle(backend, id)), failed]);
}
