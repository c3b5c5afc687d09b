import { registry } from '../src/core/definitions/registry.js';
import { describeRun } from '../src/features/flow-runs/node/flow-run-handle.js';
import type { Backend } from '../src/platform/backend.js';
import { logWarning } from '../src/platform/logging/log.js';
import { processFingerprint } from './script/fingerprint.js';
import { scriptRunOf } from './script/open-runs.js';
import { scriptOfQueue } from './script/script-queue.js';
import { onlyItsScript, WARN_AFTER_MS, whyUnserved } from './unserved.js';

/** A script's process may be listed for its queue after it has stopped serving that, or may refuse another's run. */
async function warnIfNotTakenUp(backend: Backend, id: string): Promise<void> {
  const { description, record, isOpen } = await describeRun(backend, id);
  const run = { id, flowName: description.type, taskQueue: description.taskQueue, isOpen };
  const isUntouched = (record?.runCount ?? 0) === 0 && Boolean(description.raw.pendingWorkflowTask);
  const why =
    isOpen && isUntouched && scriptOfQueue(run.taskQueue) ? onlyItsScript(run) : await whyUnserved(backend, run);
  if (why) logWarning(why);
}

/** For a run that a client has retried or rerun. If it is this script's own, this serves it. Else it warns if none does. */
export async function serveOrWarn(backend: Backend, id: string): Promise<void> {
  const { description, isOpen } = await describeRun(backend, id);
  const { flowName, fingerprint } = scriptRunOf(description);
  const run = { id, flowName, taskQueue: description.taskQueue, isOpen };
  const mayBeOwn = fingerprint !== undefined && registry.flows.has(flowName) && fingerprint === processFingerprint();
  if (mayBeOwn && (await (await import('./script/start-in-script.js')).serveIfOwn(backend, run))) return;
  const why = await whyUnserved(backend, run);
  if (why) return logWarning(why);
  setTimeout(() => void warnIfNotTakenUp(backend, id).catch(() => undefined), WARN_AFTER_MS).unref();
}
