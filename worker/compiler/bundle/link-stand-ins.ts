/* Links into flow code the stand-ins that it uses, and no others. */
import { join } from 'node:path';
import { build, type Plugin, transform } from 'esbuild';
import { RESOLVING } from '../split/resolver.js';
import { GLOBAL_STAND_INS, standInForModule } from '../split/stand-ins.js';
import { OWN_ROOT } from './inputs.js';

const NAMESPACE = 'stand-in';
const USE_MARK = '__usesGlobal_';

const pathOf = (file: string): string => JSON.stringify(join(OWN_ROOT, 'workflows/stand-ins', `${file}.js`));

/** Each is a CommonJS module, as Node's own are, so that it may be imported by default, by name or by `require`. */
export const moduleStandIns: Plugin = {
  name: 'stand-ins',
  setup(bundler) {
    bundler.onResolve({ filter: /^(node:)?[a-z_/]+$/ }, ({ path }) => {
      const standIn = standInForModule(path);
      return standIn && { path: standIn.file, namespace: NAMESPACE };
    });
    bundler.onLoad({ filter: /./, namespace: NAMESPACE }, ({ path }) => ({
      contents: `module.exports = require(${pathOf(path)}).default;`,
      resolveDir: OWN_ROOT,
    }));
  },
};

/** The files that stand in for the globals which `code` mentions. */
export async function globalStandInsFor(code: string): Promise<string[]> {
  const names = [...GLOBAL_STAND_INS.keys()].filter((name) => code.includes(name));
  if (names.length === 0) return [];
  const spellings = names.flatMap((name) =>
    ['', 'globalThis.', 'global.', 'self.'].map((owner) => [owner + name, `${USE_MARK}${name}_`]),
  );
  const { code: marked } = await transform(code, { define: Object.fromEntries(spellings) as Record<string, string> });
  const used = names.filter((name) => marked.includes(`${USE_MARK}${name}_`) || isDestructured(name, code));
  if (/\.randomBytes\b|\{[^{}]*\brandomBytes\b[^{}()]*\}=/.test(code)) used.push('Buffer');
  return [...new Set(used.map((name) => GLOBAL_STAND_INS.get(name)!.file))].sort();
}

const isDestructured = (name: string, code: string): boolean =>
  [...code.matchAll(/\{([\w$:,]*)\}=globalThis\b/g)].some(([, pattern]) => pattern!.split(/[:,]/).includes(name));

export const requireStandIns = (files: readonly string[]): string =>
  files.map((file) => `require(${pathOf(file)});`).join('');

/** For a package that may be left to the SDK's bundler: the globals that it needs, and whether it needs modules too. */
export async function standInsOfPackage(file: string): Promise<{ globals: string[]; usesModules: boolean }> {
  const options = { ...RESOLVING, entryPoints: [file], external: ['tenuto', '@temporalio/*'] };
  const built = await build({ ...options, format: 'cjs', minifyWhitespace: true, metafile: true }).catch(
    () => undefined,
  );
  if (!built) return { globals: [], usesModules: false };
  const imports = Object.values(built.metafile.outputs).flatMap((output) => output.imports.map(({ path }) => path));
  const builtIns = imports.filter((path) => !/^(tenuto|@temporalio\/|(node:)?(assert|url|util)$)/.test(path));
  return {
    globals: await globalStandInsFor(built.outputFiles[0]!.text),
    usesModules: builtIns.length > 0 && builtIns.every((path) => standInForModule(path)),
  };
}
