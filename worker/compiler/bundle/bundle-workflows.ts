import type { DataConverter } from '@temporalio/common';
import { bindGlobals } from './bind-globals.js';
import { cachedBuild } from './build-cache.js';

/** The bundle of one of Tenuto's own workflow modules, cached by content. */
export function bundleWorkflows(path: string, converter: DataConverter = {}, exports = '*'): Promise<{ code: string }> {
  const { payloadConverterPath, failureConverterPath } = converter;
  const paths = { payloadConverterPath, failureConverterPath };
  const projectFile = payloadConverterPath ?? failureConverterPath;
  return cachedBuild(['workflows', path, paths, exports], async (inputs) => {
    const { bundleThroughSdk, joinModules } = await import('./sdk-bundler.js');
    const joined = await joinModules(`export ${exports} from ${JSON.stringify(path)};`, inputs);
    const build = { files: { 'workflows.js': joined }, options: () => paths, projectFile };
    return { code: bindGlobals(await bundleThroughSdk(build, inputs)) };
  });
}
