import { realpathSync, statSync } from 'node:fs';
import { isAbsolute, join, sep } from 'node:path';
import type { BundleOptions } from '@temporalio/worker';
import { warnOnce } from '../../../src/platform/warn-once.js';
import { cachedBuild } from './build-cache.js';
import { BuildInputs } from './inputs.js';
import { importsOf, openerModule, runtimeModule } from './runtime-bundle.js';

export interface PluginBundleOptions {
  /** The files that define flows, or import those that do. */
  entries: readonly string[];
  /** What the user's worker would give the SDK's bundler for its own workflows. */
  options?: Partial<BundleOptions>;
}

/** The source file that the SDK's bundler would take `path` to mean, unless it belongs to a package. */
export function sourceFileOf(path: string | undefined): string | undefined {
  if (path === undefined || !isAbsolute(path) || path.includes(`${sep}node_modules${sep}`)) return undefined;
  const candidates = [
    path.replace(/\.js$/, '.ts'),
    path,
    `${path}.ts`,
    `${path}.js`,
    join(path, 'index.ts'),
    join(path, 'index.js'),
  ];
  const isFile = (candidate: string) => statSync(candidate, { throwIfNoEntry: false })?.isFile();
  const file = candidates.find(isFile);
  return file && realpathSync(file);
}

async function build(entries: string[], options: Partial<BundleOptions>, inputs: BuildInputs): Promise<string> {
  const [{ split }, { withInstanceTests }, { linkFlowCode }, { bundleThroughSdk }, { appendFlowCode }] =
    await Promise.all([
      import('../split/split.js'),
      import('../split/instance-tests.js'),
      import('./link-flow-code.js'),
      import('./sdk-bundler.js'),
      import('./append-flow-code.js'),
    ]);
  const { workflowsPath, payloadConverterPath, failureConverterPath } = options;
  // A plugin adds its module to both the worker's options and the bundler's.
  const workflowInterceptorModules = [...new Set(options.workflowInterceptorModules)];
  const paths = [workflowsPath, payloadConverterPath, failureConverterPath, ...workflowInterceptorModules];
  const own = [...new Set(paths.flatMap((path) => sourceFileOf(path) ?? []))];
  const parts = await split(entries, inputs, own);
  parts.warnings.forEach(warnOnce);
  const code = await linkFlowCode(withInstanceTests(parts), [...own, ...entries], inputs, {
    leavesPackages: true,
  });
  const imports = importsOf([code]);
  // The user's modules are linked with the flows, so that both see one instance of whatever they share.
  const open = (path: string): string => {
    const index = own.indexOf(sourceFileOf(path) ?? '');
    return index < 0
      ? `require(${JSON.stringify(path)})`
      : `require('./flow-code.js').versions[0].loaders()[${index}]()`;
  };
  const files = {
    'runtime.js': await runtimeModule(imports, inputs),
    'flow-code.js': openerModule(imports),
    ...Object.fromEntries(
      paths.map((path, index) => [`own-${index}.js`, path ? `module.exports = ${open(path)};` : '']),
    ),
    'workflows.js': `
      // An exported flow or task is no workflow function.
      const isWorkflow = ([, value]) => !(typeof value === 'function' && Symbol.for('tenuto.target') in value);
      const loadOwn = () => Object.fromEntries(Object.entries(require('./own-0.js')).filter(isWorkflow));
      const { id, needs, loaders } = require('./flow-code.js').versions[0];
      const load = () => loaders().slice(${own.length}).forEach((loader) => loader());
      const flows = require('./runtime.js').createFlowWorkflow([{ id, needs, load }], { loadOwn: ${workflowsPath ? 'loadOwn' : 'undefined'} });
      // A module may read configuration as it loads, so with any, the workflows are loaded once the run has recorded it.
      module.exports = { ...(needs?.config ? {} : loadOwn()), default: flows };`,
  };
  const sdkOptions = (pathOf: (name: string) => string): Partial<BundleOptions> => ({
    ...options,
    payloadConverterPath: payloadConverterPath && pathOf('own-1.js'),
    failureConverterPath: failureConverterPath && pathOf('own-2.js'),
    workflowInterceptorModules: [
      pathOf('runtime.js'),
      ...workflowInterceptorModules.map((_, index) => pathOf(`own-${index + 3}.js`)),
    ],
  });
  const projectFile = own[0] ?? entries[0];
  return appendFlowCode(await bundleThroughSdk({ files, options: sdkOptions, projectFile }, inputs), [code]);
}

/** One bundle of flows and the user's own workflows, interceptors and converters. Its runs are not pinned. */
export async function bundleForPlugin({
  entries,
  options: given = {},
}: PluginBundleOptions): Promise<{ code: string }> {
  const files = [...new Set(entries.map((entry) => realpathSync(entry)))];
  const { plugins = [], logger: _, ...rest } = given;
  const options = plugins.reduce((each, plugin) => plugin.configureBundler?.(each) ?? each, rest as BundleOptions);
  // A webpack hook is a function and cannot be part of a cache key, so a bundle that has one is never reused.
  if (options.webpackConfigHook) return { code: await build(files, options, new BuildInputs()) };
  return { code: await cachedBuild(['plugin', files, options], (inputs) => build(files, options, inputs)) };
}
