import type { Backend } from '../src/platform/backend.js';
import { createAssetActivities } from './assets/indexer.js';
import { createAutomationActivities } from './automations/activities.js';
import { createDeploymentActivities } from './deployments/schedule-activities.js';
import { createRouteActivities } from './events/routes.js';
import { createLimiterActivities } from './limits/check-flow-runs.js';

/** Each feature's activities for the task queue `tenuto-system`. */
const FEATURES: ((backend: Backend) => object)[] = [
  createAssetActivities,
  createAutomationActivities,
  createDeploymentActivities,
  createLimiterActivities,
  createRouteActivities,
];

export function createSystemActivities(backend: Backend): object {
  return Object.assign({}, ...FEATURES.map((create) => create(backend))) as object;
}
