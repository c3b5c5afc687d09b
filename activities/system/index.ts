import type { Backend } from '../../src/client/backend.js';

/** Each area's activities for the task queue `tenuto-system`. */
const AREAS: ((backend: Backend) => object)[] = [];

export function createSystemActivities(backend: Backend): object {
  return Object.assign({}, ...AREAS.map((create) => create(backend))) as object;
}
