import { openSigner } from '../../features/blocks/node/signed-references.js';
import type { Backend } from '../../platform/backend.js';
import { transformCollection } from '../../core/collections/visit-collection.js';
import type { DeploymentInput } from '../../features/deployments/spec.js';
import { placeholdersIn, splitTemplate } from '../templates/placeholders.js';
import { scalarsOf } from '../yaml/tree.js';
import type { PreparedDeployment } from './prepare.js';

const blocksIn = (text: unknown): string[] =>
  placeholdersIn(String(text)).flatMap(({ reference }) => (reference.kind === 'block' ? reference.path : []));

/** Signs the block references in a deployment's parameters: those that the file wrote, and none that a value brought. */
export async function withSignedBlocks(
  { input, resolved }: PreparedDeployment,
  backend: Backend,
): Promise<DeploymentInput> {
  const parameters = [input.parameters, ...(input.schedules ?? []).map((schedule) => schedule.parameters)];
  if (blocksIn(JSON.stringify(parameters)).length === 0) return input;
  const written = new Set(scalarsOf(resolved.entry).flatMap(({ value }) => blocksIn(value)));
  const sign = await openSigner(backend);
  function signText(leaf: unknown): unknown {
    if (typeof leaf !== 'string') return leaf;
    const parts = splitTemplate(leaf).map((part) => {
      if (typeof part === 'string') return part;
      return part.reference.kind === 'block' && written.has(part.reference.path)
        ? sign(part.reference.path)
        : part.source;
    });
    return parts.join('');
  }
  const signed = <T extends { parameters?: unknown }>(owner: T): T => ({
    ...owner,
    parameters: transformCollection(owner.parameters, signText),
  });
  return { ...signed(input), schedules: input.schedules?.map(signed) };
}
