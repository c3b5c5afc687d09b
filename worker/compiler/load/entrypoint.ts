import { existsSync } from 'node:fs';
import { getOwn } from '../../../src/core/collections/kinds.js';
import { type FlowDefinition, isFlowTarget, type Target, targetOf } from '../../../src/core/definitions/definition.js';
import { registry } from '../../../src/core/definitions/registry.js';
import { NotFoundError, UsageError } from '../../../src/util/errors.js';
import { didYouMean } from '../../../src/util/suggest.js';
import { loadFlowFile } from './load-flow-file.js';

export interface LoadedEntrypoint {
  file: string;
  /** The files to bundle. */
  entries: string[];
  target: Target<FlowDefinition>;
}

export function splitEntrypoint(entrypoint: string): [file: string, name?: string] {
  const parts = /^(.*?\.[cm]?[jt]sx?):(.*)$/s.exec(entrypoint) ?? /^(..+):([^:\\/]*)$/s.exec(entrypoint);
  return !parts || existsSync(entrypoint) ? [entrypoint] : [parts[1]!, parts[2] || undefined];
}

/** Loads `FILE:FLOW`, where FLOW is an export's name or a flow's own, and may be left out if the file has one flow. */
export async function loadEntrypoint(entrypoint: string): Promise<LoadedEntrypoint> {
  const [file, name] = splitEntrypoint(entrypoint);
  const { exports, entries } = await loadFlowFile(file);
  const exported = Object.keys(exports).filter((key) => isFlowTarget(targetOf(exports[key])));
  const known = [...new Set([...exported, ...registry.flows.keys()])];
  const only = exported.length === 1 ? exported[0] : registry.flows.size === 1 ? known[0] : undefined;
  const wanted = name ?? only;
  if (known.length === 0) throw new NotFoundError(`${file} defines no flow. Define one at module level, with flow().`);
  if (wanted === undefined) {
    throw new UsageError(`${file} has several flows: ${known.join(', ')}. Name one, as in ${file}:${known[0]}`);
  }
  const definition = registry.flows.get(wanted);
  const target = [targetOf(getOwn(exports, wanted)), definition && { definition }].find(isFlowTarget);
  if (target) return { file, entries, target };
  throw new NotFoundError(`${file} has no flow "${wanted}".${didYouMean(wanted, known)} It has: ${known.join(', ')}.`);
}
