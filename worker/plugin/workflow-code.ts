import { readFile } from 'node:fs/promises';
import type { BundleOptions, ReplayWorkerOptions } from '@temporalio/worker';
import { type ConfigReader, recordNeeds } from '../../activities/record-config.js';
import { refusedFlows } from '../../src/core/definitions/refusals.js';
import { registry } from '../../src/core/definitions/registry.js';
import { UsageError } from '../../src/util/errors.js';
import { anything, listOf, nonEmptyText } from '../../src/util/validation/checks.js';
import { checkOptions } from '../../src/util/validation/options.js';
import { appendPluginWorker, needsOfBundle } from '../compiler/bundle/append-flow-code.js';
import { bundleAhead, bundleForPlugin } from '../compiler/bundle/bundle-for-plugin.js';
import { noteRefusals } from '../compiler/bundle/refused-flows.js';
import { FLOW_CODE_GLOBAL } from '../compiler/bundle/runtime-bundle.js';
import { existingFile } from '../compiler/load/load-flow-file.js';

/** Temporal's options for a bundle, and the files of the flows to add. */
export interface BuildBundleOptions extends Partial<BundleOptions> {
  /** The files that define the flows, or import those that do. */
  files: readonly string[];
}

/**
 * Temporal's `bundleWorkflowCode`, with flows added. The result is for a worker's `workflowBundle`. It fails
 * if any flow is refused.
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
  return bundleAhead({ entries: files.map(existingFile), options });
}

async function readBundle(bundle: NonNullable<ReplayWorkerOptions['workflowBundle']>): Promise<string> {
  const code = 'code' in bundle ? bundle.code : await readFile(bundle.codePath, 'utf8');
  if (code.includes(FLOW_CODE_GLOBAL)) return code;
  throw new UsageError(
    "The worker's workflowBundle was built without Tenuto. Build it with buildBundle() from tenuto/worker, or with: " +
      'tenuto bundle FILE --workflows PATH --out BUNDLE.js',
  );
}

/** The bundle, with what its workflows must know of this worker as they load. */
async function forThisWorker(code: string, refused: string[], readConfig: ConfigReader): Promise<{ code: string }> {
  const wanted = needsOfBundle(code).config;
  const config = wanted && { wanted, values: (await recordNeeds({ config: wanted }, readConfig)).config };
  return { code: appendPluginWorker(code, { flows: [...registry.flows.keys()], refused, config }) };
}

/** The worker's options, with one bundle of flows and its own workflows in place of what it would have bundled. */
export async function withFlowCode<Options extends ReplayWorkerOptions>(
  options: Options,
  entries: readonly string[],
  readConfig: ConfigReader,
): Promise<Options> {
  if (options.workflowBundle) {
    return {
      ...options,
      workflowBundle: await forThisWorker(await readBundle(options.workflowBundle), [], readConfig),
    };
  }
  const { workflowsPath, bundlerOptions, interceptors, dataConverter, plugins } = options;
  const { code, codeId, ...verdicts } = await bundleForPlugin({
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
  noteRefusals(verdicts, codeId);
  const refused = [...refusedFlows].filter(([, each]) => each.codeId === codeId).map(([name]) => name);
  return {
    ...options,
    workflowBundle: await forThisWorker(code, refused, readConfig),
    workflowsPath: undefined,
    bundlerOptions: undefined,
    interceptors: { ...interceptors, workflowModules: [] },
  };
}
