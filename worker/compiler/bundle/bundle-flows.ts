import { realpathSync } from 'node:fs';
import type { Needs } from '../../../src/core/runs/recorded.js';
import type { Backend } from '../../../src/platform/backend.js';
import { warnOnce } from '../../../src/platform/warn-once.js';
import { bindGlobals } from './bind-globals.js';
import { cachedBuild } from './build-cache.js';
import type { FlowCode } from './flow-code.js';
import type { BuildInputs } from './inputs.js';
import { earlierCode } from './pinned-code.js';
import { type FlowVerdicts, noteRefusals, refusalOf } from './refused-flows.js';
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
  needs: Needs | undefined;
}

const realFiles = (entries: readonly string[]): string[] => [...new Set(entries.map((entry) => realpathSync(entry)))];

async function assemble(versions: FlowCode[], pinned: boolean, inputs?: BuildInputs): Promise<string> {
  const { appendFlowCode } = await import('./append-flow-code.js');
  const runtime = await runtimeBundle(importsOf(versions), pinned, inputs);
  return appendFlowCode(bindGlobals(runtime), versions);
}

export function bundleCurrent(
  entries: string[],
  pinned: boolean,
): Promise<{ current: FlowCode; code: string } & FlowVerdicts> {
  return cachedBuild(['flows', entries, pinned], async (inputs) => {
    const { compileFlows } = await import('./compile-flows.js');
    const compiled = await compileFlows(entries, inputs);
    return { ...compiled, code: await assemble([compiled.current], pinned, inputs) };
  });
}

/** Throws the refusal of one flow of `entries`, if it has one. */
export async function checkFlow(entries: readonly string[], flowName: string): Promise<void> {
  const refusal = refusalOf(await bundleCurrent(realFiles(entries), true), flowName);
  if (refusal) throw refusal;
}

/** The workflow bundle for the flows of `entries`, cached by content. */
export async function bundleFlows({ entries, backend, taskQueue }: BundleFlowsOptions): Promise<FlowBundle> {
  const files = realFiles(entries);
  const pinned = backend !== undefined && taskQueue !== undefined;
  const { current, code, ...verdicts } = await bundleCurrent(files, pinned);
  noteRefusals(verdicts, current.id);
  verdicts.warnings.forEach(warnOnce);
  const earlier = pinned ? await earlierCode(backend, taskQueue, current) : [];
  return {
    code: earlier.length === 0 ? code : await assemble([current, ...earlier], pinned),
    codeId: current.id,
    needs: current.needs,
  };
}
