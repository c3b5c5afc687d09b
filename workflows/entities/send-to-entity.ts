import { CancellationScope, getExternalWorkflowHandle } from '@temporalio/workflow';
import {
  ENTITY_SIGNAL,
  entityId,
  type EntityApi,
  type EntityType,
  type OperationInput,
} from '../../src/core/entities/entity-type.js';

/** Signals an entity from a workflow, even a cancelled one. False when there is no such entity. */
export function sendToEntity<Api extends EntityApi, Name extends keyof Api['operations'] & string>(
  type: EntityType<Api>,
  key: string | undefined,
  name: Name,
  input: OperationInput<Api['operations'][Name]>,
): Promise<boolean> {
  const entity = getExternalWorkflowHandle(entityId(type, key));
  return CancellationScope.nonCancellable(() => entity.signal(ENTITY_SIGNAL, name, input)).then(
    () => true,
    () => false,
  );
}
