import type { Backend } from '../backend.js';
import { backendService } from '../backend-service.js';

/** Each look is a list query, so they grow rare. */
const RECHECK_MS = { first: 5000, longest: 300_000 };
const DEADLINE_MS = 2000;

const checkOf = backendService(() => ({ exist: false, nextAt: 0, delayMs: RECHECK_MS.first }));

/** For when a run is seen to have them, which costs no query. */
export function noteSearchAttributes(backend: Backend): void {
  checkOf(backend).exist = true;
}

/** Whether Tenuto's search attributes can be written. They may have been registered since the backend was opened. */
export async function searchAttributesExist(backend: Backend): Promise<boolean> {
  if (backend.hasSearchAttributes) return true;
  const check = checkOf(backend);
  if (check.exist || Date.now() < check.nextAt) return check.exist;
  check.nextAt = Date.now() + check.delayMs;
  check.delayMs = Math.min(2 * check.delayMs, RECHECK_MS.longest);
  const { canSearch } = await import('./prepare-namespace.js');
  const { temporal, target } = backend;
  const exist = await temporal.withDeadline(Date.now() + DEADLINE_MS, () => canSearch(temporal, target.namespace));
  check.exist ||= exist;
  return check.exist;
}
