import { keepServing } from '../keep-serving.js';
import type { Backend } from '../../src/platform/backend.js';
import { withEmptyContext } from '../../src/platform/async-context.js';

/**
 * Serves the system queue in this process until stopped, as every long-lived worker does. A worker that fails is
 * replaced. Scripts and commands use `backend.withSystemWorker` instead.
 */
export async function serveSystemQueue(backend: Backend): Promise<{ stop(): Promise<void> }> {
  const { runSystemWorker } = await import('./run-system-worker.js');
  const start = () => withEmptyContext(() => runSystemWorker(backend, { onDemand: false }));
  return keepServing("The worker for Tenuto's long-lived workflows", start);
}
