/* Builds the module that works out configuration values in Node. */
import { dirname, extname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, type Loader, type Plugin } from 'esbuild';
import type { Wanted } from '../../../src/core/runs/recorded.js';
import { type BuildInputs, OWN_ROOT } from '../bundle/inputs.js';
import { isImportMeta } from '../split/check-reach.js';
import { canRunAgain, selectValue } from '../split/config-slice.js';
import { declaredValueOf, nameOfModule } from '../split/config-values.js';
import { type Edit, rangeOf } from '../split/edits.js';
import { emit } from '../split/emit.js';
import { RESOLVING } from '../split/resolver.js';
import type { Selection } from '../split/selection.js';
import { moduleOf, type SourceModule, unitsOf } from '../split/source-module.js';
import { type Program, readProgram } from '../split/split.js';
import { isGlobal, type SyntaxPath } from '../split/syntax.js';

const quote = (value: unknown): string => JSON.stringify(value);

function findValue({ modules }: Program, name: string): SyntaxPath | undefined {
  const all = [...modules.values()];
  const stem = name.slice(0, name.lastIndexOf(':'));
  // The flow code may have been built from more files than these, or fewer, and so have a longer or shorter name for it.
  const alike = all.filter(({ file }) =>
    file
      .replaceAll('\\', '/')
      .replace(/\.\w+$/, '')
      .endsWith(`/${stem}`),
  );
  const module = alike.length === 1 ? alike[0] : alike.find((each) => nameOfModule(each, all) === stem);
  const declared = module ? unitsOf(module).flatMap((unit) => declaredValueOf(unit) ?? []) : [];
  return declared.findLast(({ variable }) => name.endsWith(`:${variable}`))?.value;
}

/** The code is joined into one module, so each part is told where its own file is. */
function placeEdits({ reach }: Selection): [SourceModule, Edit][] {
  return [...reach.kept.values()].flatMap(({ path }): [SourceModule, Edit][] => {
    const module = moduleOf(path);
    const meta = { url: pathToFileURL(module.file).href, filename: module.file, dirname: dirname(module.file) };
    const replaceBy = (text: string): [SourceModule, Edit][] => [[module, { ...rangeOf(path), text }]];
    if (isImportMeta(path)) return replaceBy(`Object(${quote(meta)})`);
    if (isGlobal(path, '__dirname')) return replaceBy(quote(meta.dirname));
    return isGlobal(path, '__filename') ? replaceBy(quote(meta.filename)) : [];
  });
}

/** Packages are not bundled: Node loads them as it did for the module itself. */
function sliceSources({ modules }: Program, sources: Map<string, string>): Plugin {
  return {
    name: 'slice',
    setup(bundler) {
      bundler.onResolve({ filter: /./ }, ({ path, importer, kind }) => {
        const dependency = modules.get(importer)?.dependencies.get(path);
        if (dependency?.kind === 'source') return { path: dependency.id, sideEffects: true };
        if (dependency?.kind !== 'library' || dependency.id.endsWith('.json')) return undefined;
        return { path: kind === 'require-call' ? dependency.id : pathToFileURL(dependency.id).href, external: true };
      });
      bundler.onLoad({ filter: /./ }, ({ path }) => {
        const contents = sources.get(path);
        return contents === undefined
          ? undefined
          : { contents, loader: extname(path).replace(/^\.[cm]?/, '') as Loader };
      });
    },
  };
}

/** An ES module whose export `found` holds the value of this name. `null` if the files have no such value. */
export async function linkSlice(
  entries: readonly string[],
  name: string,
  wanted: Wanted,
  inputs: BuildInputs,
): Promise<string | null> {
  inputs.addOwnCode('worker/compiler/config');
  const program = await readProgram(entries, inputs);
  const value = findValue(program, name);
  const selection = value && selectValue(program.loading, value, wanted);
  if (!value || !selection || !canRunAgain(selection)) return null;
  const module = moduleOf(value);
  const { start, end } = rangeOf(value);
  const sources = emit(program.modules.values(), selection, [
    [module, { start, end: start, text: '(__found.value=' }],
    [module, { start: end, end, text: ')' }],
    ...placeEdits(selection),
  ]);
  const banner = `import { createRequire as __createRequire } from 'node:module';
    const require = __createRequire(${quote(module.file)});
    const __found = {};
    export { __found as found };`;
  // The entries too, as a statement of theirs may change what the value is made from.
  const contents = [...entries, module.file].map((file) => `import ${quote(file)};`).join('');
  const { outputFiles, metafile } = await build({
    ...RESOLVING,
    stdin: { contents, resolveDir: dirname(module.file) },
    absWorkingDir: dirname(module.file),
    format: 'esm',
    target: 'node20',
    banner: { js: banner },
    keepNames: true,
    treeShaking: false,
    metafile: true,
    plugins: [sliceSources(program, sources)],
  });
  for (const file of Object.keys(metafile.inputs)) inputs.add(resolve(dirname(module.file), file));
  return outputFiles[0]!.text;
}

/** The script of the thread that runs such a module. As one file, it starts in a fraction of the time. */
export async function linkThread(inputs: BuildInputs): Promise<string> {
  const { outputFiles, metafile } = await build({
    ...RESOLVING,
    stdin: { contents: "import './worker/compiler/config/config-thread.js';", resolveDir: OWN_ROOT },
    absWorkingDir: OWN_ROOT,
    format: 'cjs',
    target: 'node20',
    metafile: true,
  });
  for (const file of Object.keys(metafile.inputs)) inputs.add(resolve(OWN_ROOT, file));
  // Otherwise its variables would be globals of the thread.
  return `(() => {${outputFiles[0]!.text}\n})();`;
}
