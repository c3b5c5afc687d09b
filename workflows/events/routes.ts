import { ApplicationFailure, patched } from '@temporalio/workflow';
import { storedSummary } from '../../src/core/entities/summary.js';
import { withOlderTable, withPages, withRoutes } from '../../src/features/events/route-table.js';
import { type RouteActivities, ROUTES, type RouteTable } from '../../src/features/events/routes.js';
import { messageOf } from '../../src/util/errors.js';
import { systemActivities } from '../entities/activities.js';
import { defineEntity } from '../entities/entity.js';

// A worker of 0.1.0 lacks this activity, and the SDK's error for that has the name of Tenuto's NotFoundError.
// Every deploy queues behind it, so it does not wait for a store that is down.
const { writeRoutePage } = systemActivities<RouteActivities>({
  scheduleToCloseTimeout: '1m',
  retry: { nonRetryableErrorTypes: ['UsageError', 'StorageError'] },
});

const isTooLarge = (table: RouteTable): boolean => storedSummary(JSON.stringify(table)).tooLarge === true;

async function moveToPage(state: RouteTable, table: RouteTable): Promise<void> {
  const pages = await writeRoutePage(table).catch((error: Error) => {
    throw ApplicationFailure.nonRetryable(
      "The triggers' routes are unchanged, since they need a new page in the blob store, which was not written. " +
        `${messageOf(error.cause ?? error)} Try again when the store is back.`,
      'StorageError',
    );
  });
  Object.assign(state, withPages(table, pages));
}

export const eventRoutes = defineEntity(ROUTES, {
  initial: (): RouteTable => ({ version: 1, routes: [] }),
  operations: {
    replace(state, { deployment, routes }) {
      const table = withRoutes(state, deployment, routes);
      if (isTooLarge(table) && patched('tenuto-route-pages')) return moveToPage(state, table);
      return void Object.assign(state, table);
    },
  },
  summary: (state) => state,
  // A restore or a merge may bring a table of 0.1.0's that does not fit the memo, where its emitters would see no routes.
  dueAt: (state) => (isTooLarge(state) && patched('tenuto-page-inherited-routes') ? 0 : undefined),
  onDue: (state) => moveToPage(state, state),
  recovery: { merge: (state, replaced) => void Object.assign(state, withOlderTable(state, replaced)) },
});
