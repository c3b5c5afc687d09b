import { CancellationScope } from '@temporalio/workflow';
import type { EntityApi, EntityStart, EntityType } from '../../src/core/entities/entity-type.js';
import { skipPromiseStacks } from '../engine/sandbox-internals.js';
import type { EntityDefinition } from './entity-definition.js';
import { EntityRun } from './entity-run.js';

export type { Entity } from './entity-definition.js';

/** Characters. Even at three bytes each, a summary stays far below Temporal's limit on a memo. */
const LARGEST_SUMMARY = 32 * 1024;

export const fitsSummary = (summary: unknown): boolean => JSON.stringify(summary).length <= LARGEST_SUMMARY;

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
