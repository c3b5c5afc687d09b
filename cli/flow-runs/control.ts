import { existsSync } from 'node:fs';
import type { Backend } from '../../src/platform/backend.js';
import type { QueuedRun } from '../../worker/unserved.js';
import { UsageError } from '../../src/util/errors.js';
import { parseDuration } from '../../src/features/schedules/parse-time.js';
import { jsonOption } from '../event-options.js';
import { noteIfUnserved } from '../note-if-unserved.js';
import { isInteractive, printLine, printNote } from '../output.js';
import { reserveStdout } from '../reserve-stdout.js';
import type { BulkFlags } from './bulk.js';
import { runIdOf } from './run-id.js';

export interface PauseFlags {
  timeout?: string;
  key?: string;
}

/** Also makes sure that the id is a flow run's, so that no other workflow is signalled or cancelled. */
async function open(given: string) {
  const id = await runIdOf(given);
  const backend = await (await import('../../worker/backend.js')).sharedBackend();
  const run = await (await import('../../src/features/flow-runs/node/run-inspector.js')).describeFlowRun(backend, id);
  const queued = { id, flowName: run.description.type, taskQueue: run.description.taskQueue, isOpen: run.isOpen };
  return { id, backend, run, queued, ...(await import('../../src/features/flow-runs/node/run-control.js')) };
}

export async function pause(given: string, verb: 'pause' | 'suspend', { timeout, key }: PauseFlags): Promise<void> {
  const timeoutSeconds = timeout === undefined ? undefined : timeout === 'none' ? null : parseDuration(timeout);
  if ((timeoutSeconds ?? 1) <= 0) throw new UsageError('--timeout must be more than 0, or "none".');
  if (key === '') throw new UsageError('--key is empty. Give a name, or leave it out.');
  const { id, backend, run, requestPause } = await open(given);
  await requestPause(backend, id, { suspend: verb === 'suspend', timeoutSeconds, key }, run);
  printLine(`Flow run ${id} will ${verb} before its next task starts.`);
}

/** If the run is that of a script which has ended, and whose files are still there, this process serves it. */
async function serveHere(backend: Backend, run: QueuedRun): Promise<(() => Promise<void>) | undefined> {
  const files = await (await import('../../worker/script/script-notes.js')).scriptFlowFiles(run.taskQueue);
  if (!files?.every((file) => existsSync(file))) return undefined;
  if (await (await import('../../worker/script/queue-lock.js')).isQueueServed(backend, run.taskQueue)) return undefined;
  reserveStdout();
  return (await import('./retry-here.js')).serveLeftRun(backend, { ...run, files });
}

export async function resume(given: string, options: { input?: string; key?: string }): Promise<void> {
  let input = options.input === undefined ? undefined : jsonOption('--input', options.input);
  const { id, backend, run, queued, resumeRun } = await open(given);
  const pause = run.isOpen ? run.record?.pause : undefined;
  // The key of the pause that the answers are for, in case the run moves on while they are typed.
  const key = options.key ?? pause?.key;
  const schema = input === undefined && key === pause?.key && isInteractive() ? pause?.inputSchema : undefined;
  const follow = pause && (await serveHere(backend, queued));
  for (;;) {
    if (schema) input = await (await import('./ask-input.js')).askInput(schema);
    try {
      // After a prompt, the first description is out of date.
      const { isChecked } = await resumeRun(backend, id, { input, key }, schema ? undefined : run);
      if (follow) {
        printNote(`Flow run ${id} is resumed. Its script has ended, so it goes on here.`);
        return await follow();
      }
      if (isChecked) return printLine(`Flow run ${id} is resumed.`);
      printLine(`No worker answered. The resume of flow run ${id} is kept, and is checked when one is back.`);
      return await noteIfUnserved(queued);
    } catch (error) {
      if (!schema || !(error instanceof (await import('../../src/core/parameters/validate.js')).ParameterError))
        throw error;
      printNote(error.message);
    }
  }
}

async function inBulk(verb: 'cancel' | 'retry', given: string | undefined, flags: BulkFlags): Promise<void> {
  const backend = await (await import('../../worker/backend.js')).sharedBackend();
  await (await import('./bulk.js')).inBulk(backend, verb, given, flags);
}

const needsBulk = (flags: BulkFlags): boolean => Object.keys(flags).some((name) => name !== 'yes');

export async function cancel(given: string | undefined, flags: BulkFlags): Promise<void> {
  if (given === undefined || needsBulk(flags)) return inBulk('cancel', given, flags);
  const { id, backend, run, queued, cancelRun } = await open(given);
  await cancelRun(backend, id, run);
  printLine(`Flow run ${id} is being cancelled.`);
  await noteIfUnserved(queued);
}

export async function retry(given: string | undefined, flags: BulkFlags): Promise<void> {
  if (given === undefined || needsBulk(flags)) return inBulk('retry', given, flags);
  const { id, backend, run, retryRun } = await open(given);
  const { taskQueue, type: flowName, status } = run.description;
  const files = await (await import('../../worker/script/script-notes.js')).scriptFlowFiles(taskQueue);
  if (files && status.name === 'FAILED') {
    reserveStdout();
    const start = (otherQueue?: string): Promise<unknown> => retryRun(backend, id, undefined, otherQueue);
    return (await import('./retry-here.js')).startHere(backend, { id, flowName, taskQueue, files }, id, start);
  }
  const retried = await retryRun(backend, id, run);
  printLine(`A new attempt of flow run ${id} has been started.`);
  await noteIfUnserved({ id, ...retried, isOpen: true });
}

export async function rerun(given: string, { from }: { from: string[] }): Promise<void> {
  const { id, backend } = await open(given);
  const planned = await (await import('../../src/features/flow-runs/node/rerun.js')).planRerun(backend, id, { from });
  const started = `Flow run ${planned.id} has been started, as a rerun of ${id}.`;
  const files = await (await import('../../worker/script/script-notes.js')).scriptFlowFiles(planned.taskQueue);
  if (files) {
    reserveStdout();
    const start = (otherQueue?: string): Promise<void> => planned.start(otherQueue).then(() => printNote(started));
    return (await import('./retry-here.js')).startHere(backend, { ...planned, files }, id, start);
  }
  await planned.start();
  printLine(started);
  await noteIfUnserved({ ...planned, isOpen: true });
}
