import { setTimeout as delay } from 'node:timers/promises';
import { isGrpcServiceError } from '@temporalio/client';
import { SYSTEM_TASK_QUEUE } from '../../src/core/entities/entity-type.js';
import { withEmptyContext } from '../../src/platform/async-context.js';
import type { Backend } from '../../src/platform/backend.js';
import { countPollers } from '../../src/platform/connection/live-pollers.js';
import { logWarning } from '../../src/platform/logging/log.js';
import { messageOf } from '../../src/util/errors.js';
import { EntityCheck } from './entity-check.js';

const CHECK_EVERY_MS = 10_000;
/** All workers together make one list request in this time at most. A stock cluster allows ten a second. */
const REQUEST_EVERY_MS = 2000;
/** Not before a worker polls, and not all of a fleet in the same moment. */
const FIRST_CHECK_MS = 1000;
/** A server that restarts, or a worker of 0.1.0 that takes a query, is no news. */
const FAILURES_BEFORE_WARNING = 3;

const isOutage = (error: unknown): boolean =>
  isGrpcServiceError(error) ? error.code === 14 : error instanceof Error && isOutage(error.cause);

/** Runs an `EntityCheck` for as long as a long-lived worker does. Gives a function that stops it. */
export function watchEntities(backend: Backend): () => void {
  const check = new EntityCheck(backend);
  const stopping = new AbortController();
  const { signal } = stopping;
  let failures = 0;

  async function checkOnce(): Promise<void> {
    try {
      await check.run();
      failures = 0;
    } catch (error) {
      if (signal.aborted || isOutage(error)) return;
      failures++;
      if (failures !== FAILURES_BEFORE_WARNING) return;
      logWarning(`The check on Tenuto's long-lived workflows keeps failing, and is tried again. ${messageOf(error)}`);
    }
  }

  async function watch(): Promise<void> {
    for (let pause = FIRST_CHECK_MS; ;) {
      await delay(pause * (0.75 + Math.random() / 2), undefined, { signal, ref: false });
      await checkOnce();
      const workers = await countPollers(backend, SYSTEM_TASK_QUEUE).catch(() => 0);
      pause = Math.max(CHECK_EVERY_MS, REQUEST_EVERY_MS * workers * check.requests);
    }
  }

  // It ends by rejecting, when it is stopped.
  withEmptyContext(watch).catch(() => {});
  return () => stopping.abort();
}
