import { existsSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { writeLog } from '../../../src/platform/logging/log.js';
import { BuildInputs, digestOfFile, OWN_ROOT } from '../bundle/inputs.js';
import { readExports } from './exports.js';
import { readSource } from './read-source.js';
import { describePosition } from './refusal.js';
import { kindOfSpecifier, type Resolve, withResolver } from './resolver.js';
import { type Dependency, importSitesIn, modulesByProgram, type SourceModule, specifierOf } from './source-module.js';
import { children, type SyntaxPath } from './syntax.js';

const SLOW_FILE_BYTES = 1_000_000;
const REUSE_MS = 30_000;
const SCRIPT = /\.[cm]?[jt]sx?$/;
const OWN_INDEX = [join(OWN_ROOT, 'index.js'), join(OWN_ROOT, 'index.ts')];
/** In a checkout, the source lies beside the build, and is no more the user's code than the build is. */
const OWN_ROOTS = basename(OWN_ROOT) === 'dist' ? [OWN_ROOT, dirname(OWN_ROOT)] : [OWN_ROOT];
const OWN_FOLDERS = OWN_ROOTS.flatMap((root) =>
  ['src', 'worker', 'entries', 'activities', 'cli'].map((name) => join(root, name, sep)),
);

function usesTenuto(file: string, inputs: BuildInputs): boolean {
  for (let folder = dirname(file); folder.includes('node_modules'); folder = dirname(folder)) {
    const manifest = join(folder, 'package.json');
    if (existsSync(manifest) && /"tenuto"\s*:/.test(inputs.read(manifest).toString())) return true;
  }
  return /\b(from|require\()\s*["']tenuto["']/.test(inputs.read(file).toString());
}

const packageFolderOf = (file: string): string =>
  dirname(file) === file || existsSync(join(file, 'package.json')) ? file : packageFolderOf(dirname(file));

function parseModule(file: string, inputs: BuildInputs, isForeign: boolean): SourceModule {
  const bytes = inputs.read(file);
  if (bytes.length > SLOW_FILE_BYTES) {
    const size = `${(bytes.length / 1e6).toFixed(1)} MB`;
    writeLog({
      level: 'info',
      args: [
        '%s',
        `Looking for flows in ${describePosition({ file })} (${size}). This takes some seconds, once for each change.`,
      ],
    });
  }
  const { source, program } = readSource(file, bytes);
  inputs.addSettingsOf(file);
  for (const other of ['.ts', '.js']) inputs.add(file.replace(/([\\/]index)?\.\w+$/, other));
  const exports = readExports(program);
  const module = { isForeign, isImportedWhole: false, file, source, program, exports, dependencies: new Map() };
  modulesByProgram.set(program.node, module);
  return module;
}

const namesItsImports = (site: SyntaxPath): boolean =>
  (site.isImportDeclaration() || site.isExportNamedDeclaration()) &&
  !children(site, 'specifiers').some((each) => each.type.endsWith('NamespaceSpecifier'));

class GraphLoader {
  readonly modules = new Map<string, SourceModule>();

  constructor(
    private readonly resolve: Resolve,
    private readonly inputs: BuildInputs,
    private readonly packages: ReadonlySet<string>,
  ) {}

  async load(file: string): Promise<SourceModule> {
    const known = this.modules.get(file);
    if (known) return known;
    const module = parseModule(
      file,
      this.inputs,
      !this.packages.has(packageFolderOf(file)) && !usesTenuto(file, this.inputs),
    );
    this.modules.set(file, module);
    for (const site of importSitesIn(module.program)) {
      const specifier = specifierOf(site)!;
      if (!module.dependencies.has(specifier)) module.dependencies.set(specifier, await this.follow(site, file));
      const dependency = module.dependencies.get(specifier)!;
      if (dependency.kind === 'source' && (dependency.module.exports.isCommonJs || !namesItsImports(site)))
        dependency.module.isImportedWhole = true;
    }
    return module;
  }

  private async follow(site: SyntaxPath, importer: string): Promise<Dependency> {
    const specifier = specifierOf(site)!;
    const kind = kindOfSpecifier(specifier);
    if (kind) return { kind, id: specifier };
    const file = await this.resolve(specifier, importer, !site.isStatement());
    if (!file) return { kind: 'missing', id: specifier };
    if (OWN_INDEX.includes(file)) return { kind: 'tenuto', id: 'tenuto' };
    if (OWN_FOLDERS.some((folder) => file.startsWith(folder))) return { kind: 'library', id: file };
    const isSource = SCRIPT.test(file) && (!file.includes(`${sep}node_modules${sep}`) || usesTenuto(file, this.inputs));
    return isSource ? { kind: 'source', id: file, module: await this.load(file) } : { kind: 'library', id: file };
  }
}

interface Graph {
  entries: string;
  digests: BuildInputs['digests'];
  modules: Map<string, SourceModule>;
}

/** A file is read to be loaded, and soon again to be split. */
let latest: Graph | undefined;

const isFresh = ({ digests }: Graph): boolean =>
  Object.entries(digests).every(([file, digest]) => digestOfFile(file) === digest);

async function readGraph(entries: readonly string[]): Promise<Graph> {
  const inputs = new BuildInputs();
  inputs.addOwnCode('worker/compiler/split');
  const modules = await withResolver(async (resolve) => {
    const loader = new GraphLoader(resolve, inputs, new Set(entries.map(packageFolderOf)));
    for (const entry of entries) await loader.load(entry);
    return loader.modules;
  });
  return { entries: JSON.stringify(entries), digests: inputs.digests, modules };
}

/** Parses the entries and every source module that they import, by file. */
export async function loadModules(entries: readonly string[], inputs: BuildInputs): Promise<Map<string, SourceModule>> {
  const graph = latest?.entries === JSON.stringify(entries) && isFresh(latest) ? latest : await readGraph(entries);
  Object.assign(inputs.digests, graph.digests);
  latest = graph;
  setTimeout(forget, REUSE_MS).unref();
  return graph.modules;
}

function forget(): void {
  latest = undefined;
}
