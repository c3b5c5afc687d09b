import { realpathSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { NotFoundError } from '../../src/errors.js';
import { cachedBuild } from '../bundle/build-cache.js';
import { loadModule } from './module-loader.js';

/** Loads a file for its definitions and exports. The flow calls at its top level are not run. */
export async function loadFlowFile(file: string): Promise<{ exports: Record<string, unknown> }> {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new NotFoundError(`There is no file ${resolve(file)}. Give the path of the file that defines the flow.`);
  }
  const entry = realpathSync(file);
  const plan = await cachedBuild(['load', entry], async (inputs) =>
    (await import('./plan-load.js')).planLoad(entry, inputs),
  );
  return { exports: await loadModule(entry, plan) };
}
