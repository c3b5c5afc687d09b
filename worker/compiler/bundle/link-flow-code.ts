import { dirname, extname, resolve } from 'node:path';
import { build, type Loader, type Plugin } from 'esbuild';
import { kindOfSpecifier, RESOLVING } from '../split/resolver.js';
import type { Dependency } from '../split/source-module.js';
import type { Split } from '../split/split.js';
import type { FlowCode } from './flow-code.js';
import { digestOf, type BuildInputs } from './inputs.js';

const loaderOf = (file: string): Loader => extname(file).replace(/^\.[cm]?/, '') as Loader;

const isPackage = ({ kind, id }: Dependency): boolean => kind === 'library' && id.includes('node_modules');

function splitSources({ modules, sources }: Split, leavesPackages: boolean): Plugin {
  return {
    name: 'split',
    setup(bundler) {
      bundler.onResolve({ filter: /./ }, ({ path, importer }) => {
        const dependency = modules.get(importer)?.dependencies.get(path);
        if (dependency?.kind === 'tenuto') return { path: 'tenuto', external: true };
        const isLeft = leavesPackages && dependency && (dependency.kind === 'missing' || isPackage(dependency));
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
  const { outputFiles, metafile } = await build({
    ...RESOLVING,
    stdin: { contents: `module.exports = [${loaders.join(', ')}];`, resolveDir: folder },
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
    plugins: [splitSources(split, leavesPackages)],
  });
  for (const file of Object.keys(metafile.inputs)) inputs.add(resolve(folder, file));
  const [map, code] = ['.map', '.js'].map((ending) => outputFiles.find(({ path }) => path.endsWith(ending))!.text);
  const { sources, mappings } = JSON.parse(map!) as FlowCode['map'];
  const imports = Object.values(metafile.outputs).flatMap((output) => output.imports.map(({ path }) => path));
  return {
    version: 1,
    id: digestOf(code!).slice(0, 20),
    code: code!,
    imports: [...new Set(imports)].sort(),
    map: { sources: sources.map((source) => resolve(folder, decodeURIComponent(source))), mappings },
  };
}
