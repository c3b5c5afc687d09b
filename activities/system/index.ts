import type { Backend } from '../../src/client/backend.js';
import { createAssetActivities } from './assets.js';
import { createAutomationActivities } from './automations.js';
import { createDeploymentActivities } from './deployments.js';
import { createLimiterActivities } from './limits.js';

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
