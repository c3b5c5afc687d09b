import { join } from 'node:path';
import { cachedBuild } from './build-cache.js';
import type { FlowCode } from './flow-code.js';
import { type BuildInputs, OWN_ROOT } from './inputs.js';
import { isOptionalImport, linkOptionalModules } from './optional-modules.js';

/** The global through which the runtime finds the flow code that is appended to its bundle. */
export const FLOW_CODE_GLOBAL = '__TENUTO_FLOW_CODE__';

const OWN_MODULES: Record<string, string> = {
  tenuto: 'workflows/index.js',
  'tenuto/rules': 'src/core/rules/index.js',
  'tenuto/collections': 'workflows/collections.js',
};

const quote = (value: unknown): string => JSON.stringify(value);
const own = (file: string): string => quote(join(OWN_ROOT, file));

export const importsOf = (codes: readonly FlowCode[]): string[] =>
  [...new Set(['tenuto', '@temporalio/workflow', ...codes.flatMap(({ imports }) => imports)])].sort();

/** Tenuto's side of the sandbox as one module. */
export async function runtimeModule(imports: readonly string[], inputs: BuildInputs): Promise<string> {
  const { joinModules } = await import('./sdk-bundler.js');
  const owned = imports.filter((name) => name in OWN_MODULES);
  return joinModules(
    `export { createFlowWorkflow, createWorkflows } from ${own('workflows/entry.js')};
    export { interceptors } from ${own('workflows/interceptors.js')};
    ${owned.map((name, index) => `import * as own${index} from ${own(OWN_MODULES[name]!)};`).join('\n')}
    ${linkOptionalModules(imports)}
    export const owned = { ${owned.map((name, index) => `${quote(name)}: own${index}`).join(', ')} };`,
    inputs,
  );
}

/** Gives flow code its imports. Each is required only when a run asks for it. */
export const openerModule = (imports: readonly string[]): string => `
  const { owned } = require('./runtime.js');
  const others = { ${imports
    .filter((name) => !(name in OWN_MODULES) && !isOptionalImport(name))
    .map((name) => `${quote(name)}: () => require(${quote(name)})`)
    .join(', ')} };
  exports.versions = globalThis.${FLOW_CODE_GLOBAL}.map(({ id, needs, define }) => {
    let opened;
    const loaders = () => {
      if (!opened) define((name) => owned[name] ?? others[name](), (opened = {}));
      return opened.exports;
    };
    return { id, needs, loaders, load: () => loaders().forEach((load) => load()) };
  });`;

/** The SDK's bundle of all but the user's code. It seldom changes, so an edit to a flow needs no webpack run. */
export function runtimeBundle(imports: readonly string[], pinned: boolean, outer?: BuildInputs): Promise<string> {
  const build = async (inputs: BuildInputs) => {
    const { bundleThroughSdk } = await import('./sdk-bundler.js');
    const files = {
      'runtime.js': await runtimeModule(imports, inputs),
      'flow-code.js': openerModule(imports),
      'workflows.js': `exports.default = require('./runtime.js').createFlowWorkflow(require('./flow-code.js').versions, ${quote({ pinned })});`,
    };
    return bundleThroughSdk(
      { files, options: (pathOf) => ({ workflowInterceptorModules: [pathOf('runtime.js')] }) },
      inputs,
    );
  };
  return cachedBuild(['runtime', imports, pinned], build, outer);
}
