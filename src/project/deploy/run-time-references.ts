import type { Backend } from '../../platform/backend.js';
import { createBlocksClient } from '../../features/blocks/node/client.js';
import { createVariablesClient } from '../../features/variables/node/client.js';
import type { ResolvedDeployment } from '../config/resolve-deployment.js';
import type { Diagnostics } from '../problems.js';
import { placeholdersIn, splitPath } from '../templates/placeholders.js';
import { scalarsOf } from '../yaml/tree.js';

/** Names the blocks and variables that a run will ask for and that do not exist yet. It decrypts nothing. */
export async function warnOfMissingAtRunTime(
  { rendered, steps }: ResolvedDeployment,
  openBackend: () => Promise<Backend>,
  problems: Diagnostics,
): Promise<void> {
  const own = rendered.kind === 'map' ? [...rendered.entries].filter(([key]) => key !== 'build' && key !== 'push') : [];
  const nodes = [...own.map(([, node]) => node), ...steps.pull.map(({ inputs }) => inputs)];
  for (const { at, value } of nodes.flatMap(scalarsOf)) {
    for (const { source, reference } of placeholdersIn(String(value))) {
      if (reference.kind !== 'block' && reference.kind !== 'variable') continue;
      const { kind, path } = reference;
      const [first, rest] = splitPath(path);
      const id = kind === 'block' ? `${first}/${splitPath(rest)[0]}` : first;
      const store = (kind === 'block' ? createBlocksClient : createVariablesClient)(await openBackend());
      if ((await store.list()).some((one) => ('id' in one ? one.id : one.name) === id)) continue;
      problems.warn(
        at,
        `${source}: There is no ${kind} "${id}" yet.`,
        `Runs fail until \`tenuto ${kind} set ${id}\` saves it.`,
      );
    }
  }
}
