import type { Backend } from '../src/platform/backend.js';
import { createAssetActivities } from './assets/indexer.js';
import { createAutomationActivities } from './automations/activities.js';
import { createDeploymentActivities } from './deployments/schedule-activities.js';
import { createLimiterActivities } from './limits/check-flow-runs.js';

/** Each area's activities for the task queue `tenuto-system`. */
const AREAS: ((backend: Backend) => object)[] = [
  createAssetActivities,
  createAutomationActivities,
  createDeploymentActivities,
  createLimiterActivities,
];

export function createSystemActivities(backend: Backend): object {
  return Object.assign({}, ...AREAS.map((create) => create(backend))) as object;
}
