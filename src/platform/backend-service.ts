import type { Backend } from './backend.js';
import { withEmptyContext } from './async-context.js';

/** A part of Tenuto that exists once for each backend, such as its slot session. */
export interface BackendService {
  /** Writes out what it holds, and stops its timers and polls. The connection is still open. */
  close?(): Promise<void> | void;
}

const services = new WeakMap<Backend, Map<unknown, BackendService>>();

/** Gives a function that finds a backend's service, and makes it on first use. */
export function backendService<T extends object>(
  create: (backend: Backend) => T & BackendService,
): (backend: Backend) => T {
  return (backend) => {
    const own = services.get(backend) ?? new Map<unknown, BackendService>();
    services.set(backend, own);
    if (!own.has(create))
      own.set(
        create,
        withEmptyContext(() => create(backend)),
      );
    return own.get(create) as T;
  };
}

/** Closes the newest first, since a service is made after those that it uses. A failure spares none of the others. */
export async function closeServices(backend: Backend): Promise<void> {
  const own = services.get(backend);
  const failures: unknown[] = [];
  while (own?.size) {
    const [create, service] = [...own].at(-1)!;
    try {
      await service.close?.();
    } catch (error) {
      failures.push(error);
    }
    own.delete(create);
  }
  if (failures.length > 0) throw failures[0];
}
