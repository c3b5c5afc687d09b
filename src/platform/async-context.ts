/*
 * Node hands a caller's AsyncLocalStorage stores to every timer, socket, promise and module that the call makes.
 * Whatever outlives the call, and serves other callers, must be made without them.
 */
import { AsyncResource } from 'node:async_hooks';

/** Calls `fn` with no store in any AsyncLocalStorage: neither Tenuto's, nor the SDK's, nor the program's. */
export function withEmptyContext<T>(fn: () => T): T {
  const resource = new AsyncResource('TenutoEmptyContext', { requireManualDestroy: true });
  // Node has no API for this. A resource keeps the stores under symbols: one each, or from Node 24 one for all.
  for (const key of Object.getOwnPropertySymbols(resource)) {
    if (!key.description?.includes('async_id')) Reflect.deleteProperty(resource, key);
  }
  try {
    return resource.runInAsyncScope(fn);
  } finally {
    resource.emitDestroy();
  }
}
