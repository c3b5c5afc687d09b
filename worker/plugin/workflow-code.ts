import { readFile } from 'node:fs/promises';
import type { BundleOptions, ReplayWorkerOptions } from '@temporalio/worker';
import { UsageError } from '../../src/util/errors.js';
import { anything, listOf, nonEmptyText } from '../../src/util/validation/checks.js';
import { checkOptions } from '../../src/util/validation/options.js';
import { bundleForPlugin } from '../compiler/bundle/bundle-for-plugin.js';
import { FLOW_CODE_GLOBAL } from '../compiler/bundle/runtime-bundle.js';
import { existingFile } from '../compiler/load/load-flow-file.js';

/** Temporal's options for a bundle, and the files of the flows to add. */
export interface BuildBundleOptions extends Partial<BundleOptions> {
  /** The files that define the flows, or import those that do. */
  files: readonly string[];
}

/**
 * Temporal's `bundleWorkflowCode`, with flows added. The result is for a worker's `workflowBundle`.
 *
 * @example
 * ```ts
 * import { writeFile } from 'node:fs/promises';
 * import { buildBundle } from 'tenuto/worker';
 *
 * const { code } = await buildBundle({ files: ['src/flows.ts'] });
 * await writeFile('dist/bundle.js', code);
 * ```
 */
export async function buildBundle(given: BuildBundleOptions): Promise<{ code: string }> {
  const { files, ...options } = given;
  checkOptions({ files: files ?? null, options }, { files: listOf(nonEmptyText), options: anything }, 'buildBundle()');
  return bundleForPlugin({ entries: files.map(existingFile), options });
}

async function checkBundle(bundle: NonNullable<ReplayWorkerOptions['workflowBundle']>): Promise<void> {
  const code = 'code' in bundle ? bundle.code : await readFile(bundle.codePath, 'utf8');
  if (code.includes(FLOW_CODE_GLOBAL)) return;
  throw new UsageError(
    "The worker's workflowBundle was built without Tenuto. Build it with buildBundle() from tenuto/worker, or with: " +
      'tenuto bundle FILE --workflows PATH --out BUNDLE.js',
  );
}

/** The worker's options, with one bundle of flows and its own workflows in place of what it would have bundled. */
export async function withFlowCode<Options extends ReplayWorkerOptions>(
  options: Options,
  entries: readonly string[],
): Promise<Options> {
  if (options.workflowBundle) return checkBundle(options.workflowBundle).then(() => options);
  const { workflowsPath, bundlerOptions, interceptors, dataConverter, plugins } = options;
  const workflowBundle = await bundleForPlugin({
    entries,
    options: {
      ...bundlerOptions,
      workflowsPath,
      workflowInterceptorModules: interceptors?.workflowModules,
      payloadConverterPath: dataConverter?.payloadConverterPath,
      failureConverterPath: dataConverter?.failureConverterPath,
      plugins,
    },
  });
  return {
    ...options,
    workflowBundle,
    workflowsPath: undefined,
    bundlerOptions: undefined,
    interceptors: { ...interceptors, workflowModules: [] },
  };
}
