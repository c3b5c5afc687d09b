import { namedTarget, targetKindOf } from '../features/automations/actions/targets.js';
import type { Action } from '../features/automations/actions/types.js';
import { findRoute } from '../features/automations/node/client.js';
import type { StandaloneAutomation } from '../features/automations/types.js';
import { createBlocksClient } from '../features/blocks/node/client.js';
import { readRecord } from '../features/deployments/node/store.js';
import { queueOf, readPool } from '../features/work-pools/node/store.js';
import type { Backend } from '../platform/backend.js';
import { NotFoundError, UsageError } from '../util/errors.js';

async function lookUp(backend: Backend, action: Action): Promise<unknown> {
  if ('block' in action) return createBlocksClient(backend).inspect(action.block);
  const [kind, target] = [targetKindOf(action.type), namedTarget(action)];
  if (target === undefined || kind === 'flow-run') return undefined;
  if (kind === 'deployment') return readRecord(backend, target);
  if (kind === 'automation') return findRoute(backend, target);
  const [poolName = '', ...queue] = target.split('/');
  const pool = await readPool(backend, poolName);
  return kind === 'work-queue' && queueOf(pool, queue.join('/'));
}

/** A warning for each block or target that an action names and that is not there. It may be made later. */
export async function missingReferences(backend: Backend, automations: StandaloneAutomation[]): Promise<string[]> {
  const warnings: string[] = [];
  for (const { name, actions } of automations) {
    for (const action of actions) {
      await lookUp(backend, action).catch((error: unknown) => {
        if (!(error instanceof NotFoundError || error instanceof UsageError)) throw error;
        warnings.push(`The action "${action.type}" of the automation "${name}" cannot work yet. ${error.message}`);
      });
    }
  }
  return warnings;
}
