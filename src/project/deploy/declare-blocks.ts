import { transformCollection } from '../../core/collections/visit-collection.js';
import { blockTemplate } from '../../features/blocks/references.js';
import type { DeploymentInput } from '../../features/deployments/spec.js';
import { placeholdersIn, splitTemplate } from '../templates/placeholders.js';
import { scalarsOf } from '../yaml/tree.js';
import type { PreparedDeployment } from './prepare.js';

const blocksIn = (text: unknown): string[] =>
  placeholdersIn(String(text)).flatMap(({ reference }) => (reference.kind === 'block' ? reference.path : []));

/** Declares the blocks in a deployment's parameters: those that the file wrote, and none that a value brought. */
export function withDeclaredBlocks({ input, resolved }: PreparedDeployment): DeploymentInput {
  const parameters = [input.parameters, ...(input.schedules ?? []).map((schedule) => schedule.parameters)];
  // An empty list matters too: without one, text that looks signed would count as it did for 0.1.0.
  if (!/(prefect|tenuto)\.blocks\./.test(JSON.stringify(parameters))) return input;
  const written = new Set(scalarsOf(resolved.entry).flatMap(({ value }) => blocksIn(value)));
  const declared = new Set<string>();
  function declareIn(leaf: unknown): unknown {
    if (typeof leaf !== 'string') return leaf;
    const parts = splitTemplate(leaf).map((part) => {
      if (typeof part === 'string') return part;
      if (part.reference.kind !== 'block' || !written.has(part.reference.path)) return part.source;
      declared.add(part.reference.path);
      return blockTemplate(part.reference.path);
    });
    return parts.join('');
  }
  const withTemplates = <T extends { parameters?: unknown }>(owner: T): T => ({
    ...owner,
    parameters: transformCollection(owner.parameters, declareIn),
  });
  const deployment = { ...withTemplates(input), schedules: input.schedules?.map(withTemplates) };
  return { ...deployment, blocks: [...declared].sort() };
}
