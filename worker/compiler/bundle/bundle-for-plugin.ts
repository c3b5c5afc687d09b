import { realpathSync, statSync } from 'node:fs';
import { isAbsolute, join, sep } from 'node:path';
import type { BundleOptions } from '@temporalio/worker';
import { warnOnce } from '../../../src/platform/warn-once.js';
import { cachedBuild } from './build-cache.js';
import { BuildInputs } from './inputs.js';
import { type FlowVerdicts, refusalOfAll } from './refused-flows.js';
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

interface PluginBundle extends FlowVerdicts {
  code: string;
  codeId: string;
}

async function build(entries: string[], options: Partial<BundleOptions>, inputs: BuildInputs): Promise<PluginBundle> {
  const { readProgram, splitWithWorkflows } = await import('../split/split.js');
  const { withIdentityTests } = await import('../split/identity-tests.js');
  const { withInstanceTests } = await import('../split/instance-tests.js');
  const { judgeFlows } = await import('./compile-flows.js');
  const { linkFlowCode } = await import('./link-flow-code.js');
  const { bundleThroughSdk } = await import('./sdk-bundler.js');
  const { appendFlowCode } = await import('./append-flow-code.js');
  const { workflowsPath, payloadConverterPath, failureConverterPath } = options;
  // A plugin adds its module to both the worker's options and the bundler's.
  const workflowInterceptorModules = [...new Set(options.workflowInterceptorModules)];
  const paths = [workflowsPath, payloadConverterPath, failureConverterPath, ...workflowInterceptorModules];
  const own = [...new Set(paths.flatMap((path) => sourceFileOf(path) ?? []))];
  const program = await readProgram([...entries, ...own], inputs);
  const { current, sound, ...verdicts } = await judgeFlows(program, [...entries, ...own], inputs);
  if (!current && !workflowsPath) throw refusalOfAll(verdicts);
  const parts = await splitWithWorkflows({ ...program, flows: sound }, own, inputs);
  const code = await linkFlowCode(withInstanceTests(withIdentityTests(parts)), [...own, ...entries], inputs, {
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
      module.exports = require('./runtime.js').createWorkflows({ id, needs, load }, ${workflowsPath ? 'loadOwn' : 'undefined'});`,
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
  const runtime = await bundleThroughSdk({ files, options: sdkOptions, projectFile }, inputs);
  return {
    ...verdicts,
    code: appendFlowCode(runtime, [code], { hasWorkflows: Boolean(workflowsPath) }),
    codeId: code.id,
  };
}

/**
 * One bundle of the user's own workflows, interceptors and converters, and of the flows that are not refused. Its runs
 * are not pinned.
 */
export async function bundleForPlugin({ entries, options: given = {} }: PluginBundleOptions): Promise<PluginBundle> {
  const files = [...new Set(entries.map((entry) => realpathSync(entry)))];
  const { plugins = [], logger: _, ...rest } = given;
  const options = plugins.reduce((each, plugin) => plugin.configureBundler?.(each) ?? each, rest as BundleOptions);
  // A webpack hook is a function and cannot be part of a cache key, so a bundle that has one is never reused.
  const bundle = options.webpackConfigHook
    ? await build(files, options, new BuildInputs())
    : await cachedBuild(['plugin', files, options], (inputs) => build(files, options, inputs));
  bundle.warnings.forEach(warnOnce);
  return bundle;
}

/** The same for a build step, which fails if any flow is refused: its bundle would ship without that flow. */
export async function bundleAhead(options: PluginBundleOptions): Promise<{ code: string }> {
  const { code, refused } = await bundleForPlugin(options);
  if (refused.length > 0) throw refusalOfAll({ refused });
  return { code };
}
