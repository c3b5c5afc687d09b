import { cachedBuild } from './build-cache.js';

/** The bundle of one of Tenuto's own workflow modules, cached by content. */
export function bundleWorkflows(path: string): Promise<{ code: string }> {
  return cachedBuild(['workflows', path], async (inputs) => {
    const { bundleThroughSdk, joinModules } = await import('./sdk-bundler.js');
    const joined = await joinModules(`export * from ${JSON.stringify(path)};`, inputs);
    return { code: await bundleThroughSdk({ files: { 'workflows.js': joined } }, inputs) };
  });
}
