import { CancellationScope } from '@temporalio/workflow';
import type { EntityApi, EntityStart, EntityType } from '../../src/core/entities/entity-type.js';
import { skipPromiseStacks } from '../engine/sandbox-internals.js';
import type { EntityDefinition } from './entity-definition.js';
import { EntityRun } from './entity-run.js';

export type { Entity } from './entity-definition.js';

/**
 * Past this size a summary stops following its state, which spares an update of the memo at each change. Histories
 * record those updates, so the size cannot change. The memo's own bound, in bytes, is `storedSummary`'s.
 */
export function isWorthSummarizing(value: unknown): boolean {
  const longest = 32 * 1024;
  if (!Array.isArray(value)) return JSON.stringify(value).length <= longest;
  // Item by item, so that a long list is not written out whole. Each is followed by a comma or the closing bracket.
  let length = 1;
  for (const item of value) {
    length += JSON.stringify(item).length + 1;
    if (length > longest) return false;
  }
  return true;
}

/** Makes the workflow function of a long-lived entity. */
export function defineEntity<Api extends EntityApi, State extends object>(
  _type: EntityType<Api>,
  definition: EntityDefinition<NoInfer<Api>, State>,
): (start: EntityStart) => Promise<never> {
  return (start) => {
    skipPromiseStacks();
    // Cancelling an entity would throw its state away, so the request is ignored.
    return CancellationScope.nonCancellable(() => new EntityRun(definition, start).run());
  };
}
