import { existsSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname } from 'node:path';
import { type BuildOptions, context, type PluginBuild } from 'esbuild';

/** Packages resolve as they do in Node, so that a flow runs the same build of a library as its tasks do. */
export const RESOLVING = {
  bundle: true,
  write: false,
  platform: 'node',
  conditions: ['temporal-workflow'],
  logLevel: 'silent',
} satisfies BuildOptions;

const PROVIDED = /^(tenuto\/(rules|collections)$|@temporalio\/(workflow|common)($|\/)|(node:)?(assert|url|util)$)/;
const NODE_ONLY = /^(tenuto\/(client|worker|testing)$|@temporalio\/(activity|client|worker|testing|envconfig)($|\/))/;

/** What a specifier names, if that can be told without looking for it. */
export function kindOfSpecifier(specifier: string): 'tenuto' | 'provided' | 'node' | undefined {
  if (specifier === 'tenuto') return 'tenuto';
  if (PROVIDED.test(specifier)) return 'provided';
  return isBuiltin(specifier) || specifier.startsWith('node:') || NODE_ONLY.test(specifier) ? 'node' : undefined;
}

export type Resolve = (specifier: string, importer: string, isRequire: boolean) => Promise<string | undefined>;

/** From TypeScript, `./a.js` means `a.ts` even when a compiled `a.js` lies beside it. */
function preferSource(file: string, importer: string): string {
  const source = file.replace(/\.([cm]?)js$/, '.$1ts');
  return /\.[cm]?tsx?$/.test(importer) && !file.includes('node_modules') && existsSync(source) ? source : file;
}

/** Runs `work` with esbuild's resolver, which knows tsconfig paths, `.js` specifiers and package exports. */
export async function withResolver<T>(work: (resolve: Resolve) => Promise<T>): Promise<T> {
  let bundler!: PluginBuild;
  const session = await context({
    ...RESOLVING,
    plugins: [
      {
        name: 'resolver',
        setup: (build) => {
          bundler = build;
        },
      },
    ],
  });
  try {
    return await work(async (specifier, importer, isRequire) => {
      const kind = isRequire ? 'require-call' : 'import-statement';
      const { path, external } = await bundler.resolve(specifier, { importer, resolveDir: dirname(importer), kind });
      return path && !external ? preferSource(path, importer) : undefined;
    });
  } finally {
    await session.dispose();
  }
}
