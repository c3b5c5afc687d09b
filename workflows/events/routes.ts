import { type Route, ROUTES } from '../../src/features/events/routes.js';
import { defineEntity } from '../entities/entity.js';

export const eventRoutes = defineEntity(ROUTES, {
  initial: () => ({ version: 1 as const, routes: [] as Route[] }),
  operations: {
    replace(state, { deployment, routes }) {
      state.routes = [...state.routes.filter((route) => route.deployment !== deployment), ...routes];
    },
  },
  summary: (state) => state,
  recovery: {
    merge(state, replaced) {
      const own = new Set(state.routes.map(({ deployment }) => deployment));
      state.routes = [...replaced.routes.filter(({ deployment }) => !own.has(deployment)), ...state.routes];
    },
  },
});
