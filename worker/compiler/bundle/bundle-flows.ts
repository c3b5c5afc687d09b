import { realpathSync } from 'node:fs';
import type { Backend } from '../../../src/platform/backend.js';
import { bindGlobals } from './bind-globals.js';
import { cachedBuild } from './build-cache.js';
import type { FlowCode } from './flow-code.js';
import type { BuildInputs } from './inputs.js';
import { earlierCode } from './pinned-code.js';
import { importsOf, runtimeBundle } from './runtime-bundle.js';

export interface BundleFlowsOptions {
  /** The files that define flows, or import those that do. */
  entries: readonly string[];
  /** With both of these, runs are pinned to their code, and the bundle holds what open runs on the queue need. */
  backend?: Backend;
  taskQueue?: string;
}

export interface FlowBundle {
  code: string;
  /** Names the flow logic that new runs get. Task bodies are no part of it. */
  codeId: string;
}

async function assemble(versions: FlowCode[], pinned: boolean, inputs?: BuildInputs): Promise<string> {
  const { appendFlowCode } = await import('./append-flow-code.js');
  const runtime = await runtimeBundle(importsOf(versions), pinned, inputs);
  return appendFlowCode(bindGlobals(runtime), versions);
}

export function bundleCurrent(entries: string[], pinned: boolean): Promise<{ current: FlowCode; code: string }> {
  return cachedBuild(['flows', entries, pinned], async (inputs) => {
    const [{ split }, { linkFlowCode }] = await Promise.all([
      import('../split/split.js'),
      import('./link-flow-code.js'),
    ]);
    const current = await linkFlowCode(await split(entries, inputs), entries, inputs);
    return { current, code: await assemble([current], pinned, inputs) };
  });
}

/** The workflow bundle for the flows of `entries`, cached by content. */
export async function bundleFlows({ entries, backend, taskQueue }: BundleFlowsOptions): Promise<FlowBundle> {
  const files = [...new Set(entries.map((entry) => realpathSync(entry)))];
  const pinned = backend !== undefined && taskQueue !== undefined;
  const { current, code } = await bundleCurrent(files, pinned);
  const earlier = pinned ? await earlierCode(backend, taskQueue, current) : [];
  return { code: earlier.length === 0 ? code : await assemble([current, ...earlier], pinned), codeId: current.id };
}
