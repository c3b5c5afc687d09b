import { patched } from '@temporalio/workflow';
import { storedSummary } from '../../src/core/entities/summary.js';
import { withOlderTable, withPages, withRoutes } from '../../src/features/events/route-table.js';
import { type RouteActivities, ROUTES, type RouteTable } from '../../src/features/events/routes.js';
import { systemActivities } from '../entities/activities.js';
import { defineEntity } from '../entities/entity.js';

// A worker of 0.1.0 lacks this activity, and the SDK's error for that has the name of Tenuto's NotFoundError.
const { writeRoutePage } = systemActivities<RouteActivities>({ retry: { nonRetryableErrorTypes: ['UsageError'] } });

const needsPage = (table: RouteTable): boolean =>
  storedSummary(JSON.stringify(table)).tooLarge === true && patched('tenuto-route-pages');

export const eventRoutes = defineEntity(ROUTES, {
  initial: (): RouteTable => ({ version: 1, routes: [] }),
  operations: {
    replace(state, { deployment, routes }) {
      const table = withRoutes(state, deployment, routes);
      if (!needsPage(table)) return void Object.assign(state, table);
      return writeRoutePage(table).then((pages) => void Object.assign(state, withPages(table, pages)));
    },
  },
  summary: (state) => state,
  recovery: { merge: (state, replaced) => void Object.assign(state, withOlderTable(state, replaced)) },
});
