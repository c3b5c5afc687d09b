import { existsSync } from 'node:fs';
import { mkdtemp, realpath, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { type BundleOptions, bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { build } from 'esbuild';
import { messageOf, TenutoError } from '../../../src/util/errors.js';
import { type BuildInputs, OWN_ROOT } from './inputs.js';

const lookupFoldersOf = (file: string): string[] => createRequire(file).resolve.paths('a-package') ?? [];
const SDK_FOLDERS = lookupFoldersOf(createRequire(import.meta.url).resolve('@temporalio/worker'));

function addSdkVersion(inputs: BuildInputs): void {
  for (const name of ['worker', 'workflow', 'common']) {
    const file = SDK_FOLDERS.map((folder) => join(folder, '@temporalio', name, 'package.json')).find(existsSync);
    if (file) inputs.add(file);
  }
}

/** Joins `source` and all it imports, bar the SDK, into one module: every run pays for each module that it loads. */
export async function joinModules(source: string, inputs: BuildInputs): Promise<string> {
  const { outputFiles, metafile } = await build({
    stdin: { contents: source, resolveDir: OWN_ROOT },
    absWorkingDir: OWN_ROOT,
    bundle: true,
    write: false,
    metafile: true,
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    conditions: ['temporal-workflow'],
    external: ['@temporalio/*'],
    outfile: resolve('/joined.js'),
    sourcemap: 'inline',
    sourceRoot: '/',
    sourcesContent: false,
    logLevel: 'silent',
  });
  for (const file of Object.keys(metafile.inputs)) inputs.add(resolve(OWN_ROOT, file));
  return outputFiles[0]!.text;
}

export interface SdkBuild {
  /** CommonJS modules by file name. The workflows are the exports of `workflows.js`. */
  files: Record<string, string>;
  /** The SDK's options, given the path of each file. */
  options?: (pathOf: (name: string) => string) => Partial<BundleOptions>;
  /** A file of the user's project, from which packages that Tenuto does not have are found. */
  projectFile?: string;
}

/** Runs the SDK's bundler. The source map holds no source text, which a worker would parse at every start. */
export async function bundleThroughSdk(
  { files, options, projectFile }: SdkBuild,
  inputs: BuildInputs,
): Promise<string> {
  addSdkVersion(inputs);
  const folder = await realpath(await mkdtemp(join(tmpdir(), 'tenuto-bundle-')));
  const problems: string[] = [];
  const addRead = (read: Iterable<string>) =>
    [...read].filter((file) => !file.startsWith(folder)).forEach((file) => inputs.add(file));
  try {
    await Promise.all(Object.entries(files).map(([name, code]) => writeFile(join(folder, name), code)));
    const given = options?.((name) => join(folder, name)) ?? {};
    const { code } = await bundleWorkflowCode({
      ...given,
      workflowsPath: join(folder, 'workflows.js'),
      logger: new DefaultLogger('ERROR', ({ message }) => problems.push(message)),
      webpackConfigHook(config) {
        config.context = folder;
        config.devtool = 'inline-nosources-source-map';
        config.resolve?.modules?.push(...SDK_FOLDERS, ...(projectFile ? lookupFoldersOf(projectFile) : []));
        Object.assign(config.module?.rules?.[0] ?? {}, { include: folder });
        if (projectFile)
          config.plugins?.push(({ hooks }) =>
            hooks.done.tap('tenuto', ({ compilation }) => addRead(compilation.fileDependencies)),
          );
        return given.webpackConfigHook?.(config) ?? config;
      },
    });
    return code;
  } catch (error) {
    throw new TenutoError(['The workflow code could not be bundled.', ...problems, messageOf(error)].join('\n'));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
