// `tenuto` resolves to the build. A module imported from the source would be a second copy, with its own classes and
// state, and could not start the files next to it. So tests of the running product get the build of what they import.
import { readFileSync } from 'node:fs';
import type { ResolveHook } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';

const ROOT = new URL('../../', import.meta.url);
const readJson = (file: string) => JSON.parse(readFileSync(new URL(file, ROOT), 'utf8'));
const tsconfig: { include: string[]; compilerOptions: { outDir: string } } = readJson('tsconfig.json');

/** The file that the `tenuto` command runs. */
export const CLI = fileURLToPath(new URL(readJson('package.json').bin.tenuto, ROOT));

/** The built file of a source module, which is named from the root: `worker/backend.ts`. */
export const builtFile = (source: string): string =>
  fileURLToPath(new URL(`${tsconfig.compilerOptions.outDir}/${source.replace(/\.ts$/, '.js')}`, ROOT));

/** The same in quotes, for an `import` in the text of a script. */
export const builtSpecifier = (source: string): string => JSON.stringify(pathToFileURL(builtFile(source)).href);

/** The built file that an import stands for, if it leads from a test or a benchmark into the source. */
export function resolveToBuild(specifier: string, importer: string): string | undefined {
  const isFromTest = ['test/', 'bench/'].some((folder) => importer.startsWith(ROOT.href + folder));
  if (!isFromTest || !specifier.startsWith('.')) return undefined;
  const source = new URL(specifier, importer).href.slice(ROOT.href.length).replace(/\.js$/, '.ts');
  return tsconfig.include.includes(source.split('/')[0]!) ? builtFile(source) : undefined;
}

/** The same as a hook for Node's loader. */
export const resolve: ResolveHook = (specifier, context, next) => {
  const built = resolveToBuild(specifier, context.parentURL ?? '');
  return next(built ? pathToFileURL(built).href : specifier, context);
};
