import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';

const OWN_CODE = fileURLToPath(new URL('../../', import.meta.url));
const LOADER = /^node:internal\/modules\/|[\\/]node_modules[\\/](vitest|vite|vite-node|@vitest|tsx)[\\/]/;

function callSites(): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Error.prepareStackTrace = (_, sites) => sites;
  Error.stackTraceLimit = 50;
  const sites = new Error().stack as unknown as NodeJS.CallSite[];
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return sites;
}

/** The files on the stack, from the caller of `flow` or `task` out to the module that is being evaluated. */
export function definingFiles(): string[] {
  const files: string[] = [];
  for (const site of callSites()) {
    const name = site.getFileName() ?? '';
    if (LOADER.test(name) || site.isAsync()) break;
    const file = name.startsWith('file:') ? fileURLToPath(name) : name;
    if (isAbsolute(file) && !file.startsWith(OWN_CODE) && file !== files.at(-1)) files.push(file);
  }
  return files;
}
