import { isGrpcServiceError } from '@temporalio/client';
import { type EntityApi, type EntityType, wholeEntityId } from '../../core/entities/entity-type.js';
import { UsageError } from '../../util/errors.js';
import { fitId } from '../../util/fit-id.js';
import type { Backend } from '../backend.js';
import { backendService } from '../backend-service.js';
import { retryWhileBusy } from './entity-traffic.js';

/** gRPC's INVALID_ARGUMENT, for an id that is too long for this server, and NOT_FOUND. */
const NO_SUCH_WORKFLOW = [3, 5];

const longIdsOf = backendService(() => new Map<string, string>());

async function isKnown({ temporal, target: { namespace } }: Backend, workflowId: string): Promise<boolean> {
  const request = { namespace, execution: { workflowId } };
  try {
    await retryWhileBusy(() => temporal.workflowService.describeWorkflowExecution(request));
    return true;
  } catch (error) {
    // The client itself refuses an id that is too long for any server.
    if (error instanceof UsageError) return false;
    if (isGrpcServiceError(error) && NO_SUCH_WORKFLOW.includes(error.code)) return false;
    throw error;
  }
}

/** An entity's workflow id. A long one is cut and ends in a hash, unless 0.1.0 made the entity under the whole of it. */
export async function entityId(backend: Backend, type: EntityType<EntityApi>, key?: string): Promise<string> {
  const whole = wholeEntityId(type, key);
  const short = fitId(whole);
  if (short === whole) return whole;
  const longIds = longIdsOf(backend);
  if (!longIds.has(whole)) {
    const keepsWhole = !(await isKnown(backend, short)) && (await isKnown(backend, whole));
    longIds.set(whole, keepsWhole ? whole : short);
  }
  return longIds.get(whole)!;
}
