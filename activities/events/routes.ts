import { emitterOf } from '../../src/features/events/node/emitter.js';
import { ensureRelay } from '../../src/features/events/node/relay.js';
import { writeRoutePage } from '../../src/features/events/node/route-pages.js';
import type { RouteActivities } from '../../src/features/events/routes.js';
import type { Backend } from '../../src/platform/backend.js';

export function createRouteActivities(backend: Backend): RouteActivities {
  return {
    async writeRoutePage(table) {
      await ensureRelay(backend);
      return writeRoutePage(backend.blobs, table);
    },
    relayEvents: (events) => emitterOf(backend).deliverToEach(events),
  };
}
