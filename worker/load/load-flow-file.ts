import { realpathSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { parkCallsOf } from '../../src/definitions/loading.js';
import { NotFoundError, UsageError } from '../../src/errors.js';
import { cachedBuild } from '../bundle/build-cache.js';
import { loadModule } from './module-loader.js';
import type { LoadPlan } from './plan-load.js';

/** How long a file may go on loading after it has called a flow, before it is taken to be waiting for that call. */
const PATIENCE_MS = 20_000;

export function existingFile(file: string): string {
  if (statSync(file, { throwIfNoEntry: false })?.isFile()) return realpathSync(file);
  throw new NotFoundError(`There is no file ${resolve(file)}. Give the path of the file that defines the flow.`);
}

export const loadPlanOf = (entry: string): Promise<LoadPlan> =>
  cachedBuild(['load', entry], async (inputs) => (await import('./plan-load.js')).planLoad(entry, inputs));

/**
 * Loads a file for its definitions and exports. The flow calls at its top level are not run: those that can be seen
 * in the source are blanked out, and any others are parked.
 */
export async function loadFlowFile(file: string): Promise<{ exports: Record<string, unknown> }> {
  const entry = existingFile(file);
  const plan = await loadPlanOf(entry);
  const stuck = `${file} awaits a flow at its top level in a way that cannot be skipped, so it cannot be loaded for its definitions. Call the flow by its own name, or move the call to another file.`;
  let timer: NodeJS.Timeout | undefined;
  const exports = new Promise<Record<string, unknown>>((loaded, failed) => {
    const onParked = () => (timer ??= setTimeout(() => failed(new UsageError(stuck)), PATIENCE_MS));
    parkCallsOf(() => loadModule(entry, plan), onParked).then(loaded, failed);
  });
  return { exports: await exports.finally(() => clearTimeout(timer)) };
}
