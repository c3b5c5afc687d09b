import { setTimeout as delay } from 'node:timers/promises';
import { AUTOMATION } from '../entities.js';
import { createEvent, type EventDraft } from '../../events/create-event.js';
import { Router } from '../../events/router.js';
import type { Backend } from '../../../platform/backend.js';
import { entityClient } from '../../../platform/entities/entity.js';
import { readRoutes } from '../../events/node/read-routes.js';

const TIMEOUT_MS = 30_000;
const POLL_MS = 50;

/**
 * Waits until the automations that want an accepted event have started their runs and tried their actions, serving them if no worker does.
 * A command calls it before it exits.
 */
export async function awaitTriggeredRuns(backend: Backend, event: EventDraft): Promise<void> {
  const deadline = Date.now() + TIMEOUT_MS;
  async function awaitStarts(id: string): Promise<void> {
    while (Date.now() < deadline) {
      const report = await entityClient(backend, AUTOMATION, id).read('report', null);
      if (!report?.firings.some(({ eventId, outcome }) => eventId === event.id && outcome === 'starting')) return;
      await delay(POLL_MS);
    }
  }
  await Promise.all([...new Router(await readRoutes(backend)).route(createEvent(event))].map(awaitStarts));
}
