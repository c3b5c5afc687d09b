/* Two copies of the SDK have a native core each, and neither can use the other's connections, workers or errors. */
import { createRequire } from 'node:module';
import { dirname, join, sep } from 'node:path';
import { UsageError } from '../../src/util/errors.js';

export interface SdkCopy {
  folder: string;
  version: string;
}

const require = createRequire(import.meta.url);
const MAIN_FILE = sep + join('@temporalio', 'worker', 'lib', 'index.js');

function copyOf(mainFile: string): SdkCopy {
  const folder = dirname(dirname(mainFile));
  return { folder, version: (require(join(folder, 'package.json')) as { version: string }).version };
}

const ownMainFile = (): string => require.resolve('@temporalio/worker');

/** A copy of the worker's package, other than Tenuto's, that this process has loaded. */
export function otherLoadedCopy(): SdkCopy | undefined {
  const own = ownMainFile();
  const other = Object.keys(require.cache).find((file) => file.endsWith(MAIN_FILE) && file !== own);
  return other === undefined ? undefined : copyOf(other);
}

/** The copy that the files of a project would load, unless it is Tenuto's. */
export function otherInstalledCopy(project: string): SdkCopy | undefined {
  try {
    const found = require.resolve('@temporalio/worker', { paths: [project] });
    return found === ownMainFile() ? undefined : copyOf(found);
  } catch {
    return undefined;
  }
}

export function describeCopies(theirs: SdkCopy | undefined): { problem: string; fix: string } {
  const own = copyOf(ownMainFile());
  const yours = theirs ? `${theirs.version} in ${theirs.folder}` : 'another copy, perhaps one that is bundled';
  const problem = `Tenuto uses Temporal's SDK ${own.version} in ${own.folder}, and your code uses ${yours}.`;
  const dedupe = 'run "npm dedupe", "pnpm dedupe" or "yarn dedupe", and leave @temporalio/* out of any bundle.';
  if (theirs?.version === own.version || !theirs) return { problem, fix: `To share one copy, ${dedupe}` };
  const packages = `@temporalio/worker@${own.version}`;
  return { problem, fix: `Install ${packages}, and that version of your other @temporalio packages. Then ${dedupe}` };
}

export function twoCopiesError(theirs: SdkCopy | undefined): UsageError {
  const { problem, fix } = describeCopies(theirs);
  return new UsageError(`Tenuto's plugin must share the SDK with your worker. ${problem} ${fix}`);
}
