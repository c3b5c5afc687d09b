import type { Backend } from '../../src/client/backend.js';
import { createAssetActivities } from './assets.js';

/** Each area's activities for the task queue `tenuto-system`. */
const AREAS: ((backend: Backend) => object)[] = [createAssetActivities];

export function createSystemActivities(backend: Backend): object {
  return Object.assign({}, ...AREAS.map((create) => create(backend))) as object;
}
