import { SYSTEM_TASK_QUEUE } from '../../src/core/entities/entity-type.js';
import { BACKLOG_LIMITS } from '../../src/features/events/backlog-limits.js';
import { emitterOf } from '../../src/features/events/node/emitter.js';
import { writeRoutePage } from '../../src/features/events/node/route-pages.js';
import {
  automationId,
  EVENT_RELAY,
  RELAY,
  type RouteActivities,
  SUBSCRIBER,
} from '../../src/features/events/routes.js';
import type { Backend } from '../../src/platform/backend.js';
import { entityId } from '../../src/platform/entities/entity-id.js';

/** It has an automation's id and a type of its own, so a worker of 0.1.0 cannot take its events and ignore them. */
async function startRelay(backend: Backend): Promise<void> {
  await backend.temporal.workflow.start(EVENT_RELAY, {
    workflowId: await entityId(backend, SUBSCRIBER, automationId(RELAY)),
    taskQueue: SYSTEM_TASK_QUEUE,
    workflowIdConflictPolicy: 'USE_EXISTING',
  });
}

export function createRouteActivities(backend: Backend): RouteActivities {
  return {
    async writeRoutePage(table) {
      await startRelay(backend);
      return writeRoutePage(backend.blobs, table);
    },
    async relayEvents(events) {
      const deliveries = await Promise.all(events.map((each) => emitterOf(backend).send(each, BACKLOG_LIMITS.reserve)));
      await Promise.all(deliveries.map(({ sent }) => sent));
    },
  };
}
