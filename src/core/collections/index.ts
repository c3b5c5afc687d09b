/* The part of `tenuto/collections` that is the same in Node and in the sandbox. */
export { autoEnum } from './auto-enum.js';
export { buckets, unbucket } from './buckets.js';
export { deepMapValues, removeNestedKeys } from './copy-objects.js';
export { deepMerge } from './deep-merge.js';
export { extractInstances } from './extract-instances.js';
export { flattenObject, type PathEntry, unflattenObject } from './flatten-object.js';
export { Incrementer, type IncrementerOptions } from './incrementer.js';
export { batched, distinct, ensureIterable, flatten, isIterable } from './iterables.js';
export { listRepr } from './list-repr.js';
export { NestingError } from './nesting.js';
export { getPath, type GetPathOptions, type Path, setPath } from './paths.js';
export { transformCollection, type TransformOptions, visitCollection, type VisitOptions } from './visit-collection.js';
