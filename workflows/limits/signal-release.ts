import { getExternalWorkflowHandle } from '@temporalio/workflow';
import { ENTITY_SIGNAL, wholeEntityId } from '../../src/core/entities/entity-type.js';
import { parseTicketId } from '../../src/features/limits/declared.js';
import { DECLARED_LIMITER, LIMITER } from '../../src/features/limits/protocol.js';
import { fitId } from '../../src/util/fit-id.js';
import { issueCommand } from '../engine/commands.js';

/** Releases a ticket without an activity. Rejects if its limiter is not running. */
export function signalRelease(id: string): Promise<void> {
  const { limiter } = parseTicketId(id);
  const workflowId = fitId(wholeEntityId(limiter === undefined ? LIMITER : DECLARED_LIMITER, limiter));
  return issueCommand(() => getExternalWorkflowHandle(workflowId).signal(ENTITY_SIGNAL, 'release', [id]));
}
