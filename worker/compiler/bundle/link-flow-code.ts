import { dirname, extname, resolve } from 'node:path';
import { build, type Loader, type Plugin } from 'esbuild';
import type { Needs } from '../../../src/core/runs/recorded.js';
import { USES_SHIELD_GLOBAL } from '../../../src/features/transactions/shield-mark.js';
import { libraryInstanceTests } from '../split/instance-tests.js';
import { kindOfSpecifier, RESOLVING } from '../split/resolver.js';
import type { Dependency } from '../split/source-module.js';
import type { Split } from '../split/split.js';
import type { FlowCode } from './flow-code.js';
import { digestOf, type BuildInputs } from './inputs.js';
import { globalStandInsFor, moduleStandIns, requireStandIns, standInsOfPackage } from './link-stand-ins.js';
import { optionalImportsOf } from './optional-modules.js';

const loaderOf = (file: string): Loader => extname(file).replace(/^\.[cm]?/, '') as Loader;

const isPackage = ({ kind, id }: Dependency): boolean => kind === 'library' && id.includes('node_modules');

/** The packages to leave to the SDK's bundler, which has no stand-ins for Node's modules, and the globals that they use. */
async function packagesToLeave({ modules, sources }: Split): Promise<{ left: Set<string>; globals: string[] }> {
  const used = [...modules.values()].flatMap(({ file, dependencies }) =>
    [...dependencies]
      .filter(([specifier]) => sources.get(file)!.includes(specifier))
      .map(([, dependency]) => dependency),
  );
  const left = new Set(used.filter(({ kind }) => kind === 'missing').map(({ id }) => id));
  const globals: string[] = [];
  for (const id of new Set(used.filter(isPackage).map((dependency) => dependency.id))) {
    const found = await standInsOfPackage(id);
    globals.push(...found.globals);
    if (!found.usesModules) left.add(id);
  }
  return { left, globals };
}

function splitSources({ modules, sources }: Split, left: ReadonlySet<string> | undefined): Plugin {
  return {
    name: 'split',
    setup(bundler) {
      bundler.onResolve({ filter: /./ }, ({ path, importer }) => {
        const dependency = modules.get(importer)?.dependencies.get(path);
        if (dependency?.kind === 'tenuto') return { path: 'tenuto', external: true };
        const isLeft = dependency && left?.has(dependency.id);
        if (kindOfSpecifier(path) || isLeft) return { path: path.replace(/^node:/, ''), external: true };
        // Set explicitly, as a package's `"sideEffects": false` would let esbuild drop a module that defines flows.
        return dependency?.kind === 'source' ? { path: dependency.id, sideEffects: true } : undefined;
      });
      bundler.onLoad({ filter: /./ }, ({ path }) => {
        const contents = sources.get(path);
        return contents === undefined ? undefined : { contents, loader: loaderOf(path) };
      });
    },
  };
}

function needsOf({ config }: Split, files: string[]): Needs | undefined {
  const randomKey = files.some((file) => /workflows\/stand-ins\/random\.[jt]s$/.test(file)) || undefined;
  if (Object.keys(config).length > 0) return { config, randomKey };
  return randomKey && { randomKey };
}

/**
 * Joins split modules and their libraries into one module that exports a loader for each of `entries`.
 * With `leavesPackages`, libraries are left to the SDK's bundler, and so to the user's settings for it.
 */
export async function linkFlowCode(
  split: Split,
  entries: readonly string[],
  inputs: BuildInputs,
  { leavesPackages = false } = {},
): Promise<FlowCode> {
  const folder = dirname(entries[0] ?? process.execPath);
  const isStrict = [...split.modules.values()].some(({ program }) => program.node.sourceType === 'module');
  const loaders = entries.map((entry) => `() => require(${JSON.stringify(entry)})`);
  const packages = leavesPackages ? await packagesToLeave(split) : undefined;
  const link = (standIns: string[]) =>
    build({
      ...RESOLVING,
      stdin: { contents: `${requireStandIns(standIns)}module.exports = [${loaders.join(', ')}];`, resolveDir: folder },
      absWorkingDir: folder,
      outfile: 'flows.js',
      format: 'cjs',
      target: 'node20',
      banner: { js: isStrict ? '"use strict";' : '' },
      // Many pure libraries ask for this and for nothing else of Node's. The user's own code is refused earlier.
      define: { 'process.env.NODE_ENV': '"production"' },
      keepNames: true,
      minifyWhitespace: true,
      legalComments: 'none',
      sourcemap: 'external',
      sourcesContent: false,
      metafile: true,
      plugins: [moduleStandIns, splitSources(split, packages?.left), libraryInstanceTests(split)],
    });
  const bare = await link([]);
  const used = await globalStandInsFor(bare.outputFiles.find(({ path }) => path.endsWith('.js'))!.text);
  const standIns = [...new Set([...used, ...(packages?.globals ?? [])])].sort();
  const { outputFiles, metafile } = standIns.length > 0 ? await link(standIns) : bare;
  for (const file of Object.keys(metafile.inputs)) inputs.add(resolve(folder, file));
  const [map, linked] = ['.map', '.js'].map((ending) => outputFiles.find(({ path }) => path.endsWith(ending))!.text);
  const needs = needsOf(split, Object.keys(metafile.inputs));
  // Both are written into the code, so that its id covers them.
  const marked = /\bshield\b/.test(linked!) ? `${linked}globalThis.${USES_SHIELD_GLOBAL}=true;\n` : linked;
  const code = needs ? `${marked}// ${JSON.stringify(needs).replace(/[\u2028\u2029]/g, ' ')}\n` : marked;
  const { sources, mappings } = JSON.parse(map!) as FlowCode['map'];
  const imports = Object.values(metafile.outputs).flatMap((output) => output.imports.map(({ path }) => path));
  return {
    version: 1,
    id: digestOf(code!).slice(0, 20),
    code: code!,
    imports: [...new Set([...imports, ...optionalImportsOf(linked!)])].sort(),
    needs,
    map: { sources: sources.map((source) => resolve(folder, decodeURIComponent(source))), mappings },
  };
}
