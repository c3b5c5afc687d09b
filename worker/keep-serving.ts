import { setTimeout as delay } from 'node:timers/promises';
import { logWarning } from '../src/platform/logging/log.js';
import { messageOf } from '../src/util/errors.js';

const RESTART_MS = 2000;

interface Stoppable {
  readonly ended: Promise<void>;
  stop(): Promise<void>;
}

/** Starts a worker, and another whenever that fails, until stopped. `label` names it in the warning. */
export async function keepServing(label: string, start: () => Promise<Stoppable>): Promise<{ stop(): Promise<void> }> {
  let worker = await start();
  let isStopping = false;

  async function restart(): Promise<void> {
    await delay(RESTART_MS);
    if (isStopping) return;
    worker = await start();
    await (isStopping ? worker.stop() : worker.ended);
  }

  function restartOnFailure(ended: Promise<void>): Promise<void> {
    return ended.catch((error: unknown) => {
      if (isStopping) return undefined;
      logWarning(`${label} is started again. ${messageOf(error)}`);
      return restartOnFailure(restart());
    });
  }

  const serving = restartOnFailure(worker.ended);
  return {
    stop() {
      isStopping = true;
      worker.stop().catch(() => undefined);
      return serving;
    },
  };
}
