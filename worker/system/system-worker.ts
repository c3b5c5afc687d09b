import type { Backend } from '../../src/platform/backend.js';
import { withEmptyContext } from '../../src/platform/async-context.js';

/**
 * Serves the system queue in this process until stopped, as every long-lived worker does.
 * Scripts and commands use `backend.withSystemWorker` instead.
 */
export async function serveSystemQueue(backend: Backend): Promise<{ stop(): Promise<void> }> {
  const { runSystemWorker } = await import('./run-system-worker.js');
  const { stop } = await withEmptyContext(() => runSystemWorker(backend, { onDemand: false }));
  return { stop };
}
