import { existsSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { type BuildInputs, OWN_ROOT } from '../bundle/inputs.js';
import { readExports } from './exports.js';
import { readSource } from './read-source.js';
import { kindOfSpecifier, type Resolve, withResolver } from './resolver.js';
import { type Dependency, modulesByProgram, type SourceModule, specifierOf } from './source-module.js';
import { findAll, type SyntaxPath } from './syntax.js';

const SCRIPT = /\.[cm]?[jt]sx?$/;
const OWN_INDEX = [join(OWN_ROOT, 'index.js'), join(OWN_ROOT, 'index.ts')];
const OWN_FOLDERS = ['src', 'worker', 'entries', 'activities', 'cli'].map((name) => join(OWN_ROOT, name, sep));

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
  const { source, program } = readSource(file, inputs.read(file));
  inputs.addSettingsOf(file);
  for (const other of ['.ts', '.js']) inputs.add(file.replace(/([\\/]index)?\.\w+$/, other));
  const module = { isForeign, file, source, program, exports: readExports(program), dependencies: new Map() };
  modulesByProgram.set(program.node, module);
  return module;
}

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
    for (const site of findAll(module.program, (part) => specifierOf(part) !== undefined)) {
      const specifier = specifierOf(site)!;
      if (!module.dependencies.has(specifier)) module.dependencies.set(specifier, await this.follow(site, file));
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

/** Parses the entries and every source module that they import, by file. */
export function loadModules(entries: readonly string[], inputs: BuildInputs): Promise<Map<string, SourceModule>> {
  inputs.addOwnCode('worker/compiler/split');
  return withResolver(async (resolve) => {
    const loader = new GraphLoader(resolve, inputs, new Set(entries.map(packageFolderOf)));
    for (const entry of entries) await loader.load(entry);
    return loader.modules;
  });
}
