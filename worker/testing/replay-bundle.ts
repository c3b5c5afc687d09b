import { join } from 'node:path';
import { appendFlowCode } from '../compiler/bundle/append-flow-code.js';
import { cachedBuild } from '../compiler/bundle/build-cache.js';
import { bundleCurrent } from '../compiler/bundle/bundle-flows.js';
import { OWN_ROOT } from '../compiler/bundle/inputs.js';
import { importsOf, openerModule, runtimeModule } from '../compiler/bundle/runtime-bundle.js';
import { bundleThroughSdk, joinModules } from '../compiler/bundle/sdk-bundler.js';

const PROBE = join(OWN_ROOT, 'workflows/replay-probe.js');

/** Today's flow code, pinned to nothing, with the probe that reports what it sends. */
export async function replayBundle(entries: string[]): Promise<{ code: string }> {
  const { current } = await bundleCurrent(entries, true);
  const imports = importsOf([current]);
  const runtime = await cachedBuild(['replay', imports], async (inputs) => {
    const files = {
      'runtime.js': await runtimeModule(imports, inputs),
      'probe.js': await joinModules(`export * from ${JSON.stringify(PROBE)};`, inputs),
      'flow-code.js': openerModule(imports),
      'workflows.js':
        "exports.default = require('./runtime.js').createFlowWorkflow(require('./flow-code.js').versions);",
    };
    const options = (pathOf: (name: string) => string) => ({
      workflowInterceptorModules: [pathOf('runtime.js'), pathOf('probe.js')],
    });
    return bundleThroughSdk({ files, options }, inputs);
  });
  return { code: appendFlowCode(runtime, [current]) };
}
