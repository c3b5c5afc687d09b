import { realpathSync, statSync } from 'node:fs';
import { extname, resolve } from 'node:path';
import { parkCallsOf } from '../../../src/platform/flow-file-loading.js';
import { registry } from '../../../src/core/definitions/registry.js';
import { NotFoundError, UsageError } from '../../../src/util/errors.js';
import { cachedBuild } from '../bundle/build-cache.js';
import { loadModule } from './module-loader.js';
import type { LoadPlan } from './plan-load.js';

/** How long a file may go on loading after it has called a flow, before it is taken to be waiting for that call. */
const PARKED_TIMEOUT_MS = 20_000;

export interface LoadedFile {
  exports: Record<string, unknown>;
  /** What to bundle: the file, and the flow files that it loaded with `import()`, which its source does not show. */
  entries: string[];
}

/** A module loads once, so only the first load of a file shows what it imports. */
const entriesByFile = new Map<string, string[]>();

/** The files to bundle for `entry`: those that loading it showed, or only itself if it was not loaded. */
export const entriesOf = (entry: string): string[] => entriesByFile.get(entry) ?? [entry];

export function existingFile(file: string): string {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new NotFoundError(`There is no file ${resolve(file)}. Give the path of the file that defines the flow.`);
  }
  const real = realpathSync(file);
  if (/^(\.[cm]?[jt]s|\.[jt]sx)?$/.test(extname(real))) return real;
  throw new UsageError(
    `${file} is not a file that Node can load. A flow file's name ends in .ts or .js, in lower case.`,
  );
}

const NOT_FOUND = ['ERR_MODULE_NOT_FOUND', 'MODULE_NOT_FOUND'];

/** Replaces Node's error for a wrong import, whose stack has only the loader's frames, by one that names the fix. */
function explainImportError(file: string, error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  const { code = '', message } = error as NodeJS.ErrnoException;
  const cause = message.replace(/\nRequire stack:\n- (.*)[^]*/, ' imported from $1');
  if (NOT_FOUND.includes(code)) {
    return new UsageError(`${file} cannot be loaded. ${cause}. Correct the import, or install the package.`);
  }
  if (error.name !== 'SyntaxError' || !message.includes('does not provide an export named')) return error;
  const place = /^(.*:\d+)\n/.exec(error.stack ?? '')?.[1] ?? file;
  return new UsageError(`${place}: ${cause}. Correct the import.`);
}

export const loadPlanOf = (entry: string): Promise<LoadPlan> =>
  cachedBuild(['load', entry], async (inputs) => (await import('./plan-load.js')).planLoad(entry, inputs));

/**
 * Loads a file for its definitions and exports. The flow calls at its top level are not run: those that can be seen
 * in the source are blanked out, and any others never start or settle.
 */
export async function loadFlowFile(file: string): Promise<LoadedFile> {
  const entry = existingFile(file);
  const plan = await loadPlanOf(entry);
  const stuck = `${file} awaits a flow at its top level in a way that cannot be skipped, so it cannot be loaded for its definitions. Call the flow by its own name, or move the call to another file.`;
  const earlier = new Set(registry.flows.values());
  let timer: NodeJS.Timeout | undefined;
  const loading = new Promise<Record<string, unknown>>((loaded, failed) => {
    const onParked = () => {
      timer ??= setTimeout(() => failed(new UsageError(stuck)), PARKED_TIMEOUT_MS);
    };
    parkCallsOf(() => loadModule(entry, plan), onParked).then(loaded, (error: unknown) =>
      failed(explainImportError(file, error)),
    );
  });
  const exports = await loading.finally(() => clearTimeout(timer));
  const defining = [...registry.flows.values()].flatMap((flow) => (earlier.has(flow) ? [] : flow.files.slice(-1)));
  const entries = entriesByFile.get(entry) ?? [
    ...new Set([entry, ...defining.filter((each) => !plan.files.includes(each))]),
  ];
  entriesByFile.set(entry, entries);
  return { exports, entries };
}
