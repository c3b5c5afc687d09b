import { setTimeout as delay } from 'node:timers/promises';
import type { Backend } from '../../src/platform/backend.js';
import { logWarning } from '../../src/platform/logging/log.js';
import { messageOf } from '../../src/util/errors.js';
import { withEmptyContext } from '../../src/platform/async-context.js';

const RESTART_MS = 2000;

/**
 * Serves the system queue in this process until stopped, as every long-lived worker does. A worker that fails is
 * replaced. Scripts and commands use `backend.withSystemWorker` instead.
 */
export async function serveSystemQueue(backend: Backend): Promise<{ stop(): Promise<void> }> {
  const { runSystemWorker } = await import('./run-system-worker.js');
  const start = () => withEmptyContext(() => runSystemWorker(backend, { onDemand: false }));
  let worker = await start();
  let isStopping = false;

  async function restart(): Promise<void> {
    await delay(RESTART_MS);
    if (isStopping) return;
    worker = await start();
    await (isStopping ? worker.stop() : worker.ended);
  }

  function keepServing(ended: Promise<void>): Promise<void> {
    return ended.catch((error: unknown) => {
      if (isStopping) return undefined;
      logWarning(`The worker for Tenuto's long-lived workflows is started again. ${messageOf(error)}`);
      return keepServing(restart());
    });
  }

  const serving = keepServing(worker.ended);
  return {
    stop() {
      isStopping = true;
      worker.stop().catch(() => undefined);
      return serving;
    },
  };
}
