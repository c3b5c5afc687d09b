import { setMaxListeners } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { SYSTEM_TASK_QUEUE } from '../../src/core/entities/entity-type.js';
import { AUTOMATION } from '../../src/features/automations/entities.js';
import type { AutomationReport, FiringRecord } from '../../src/features/automations/types.js';
import type { Backend } from '../../src/platform/backend.js';
import { listSystemPollers } from '../../src/platform/connection/system-workers.js';
import { entityClient } from '../../src/platform/entities/entity.js';
import { ownVersion } from '../../src/platform/own-version.js';
import { choiceSetting } from '../../src/platform/settings.js';
import { readStoreIds } from '../../src/platform/storage/store-id.js';
import { warnOnce } from '../../src/platform/warn-once.js';
import { messageOf, TenutoError } from '../../src/util/errors.js';
import { isPolling } from '../health/polling-workers.js';
import { mayServe, SERVE_CHOICES, SERVE_SETTING } from '../system/may-serve.js';

const TIMEOUT_MS = 30_000;
/** Enough for two more attempts. */
const RETRIES_AWAITED_MS = 5000;
const POLL_MS = 50;
const ADVICE = 'Start one with "tenuto worker start".';

const keyOf = ({ id, action }: FiringRecord): string => `${id} ${action}`;

/** False if a worker serves the system queue. Throws if none does and this process may not. */
async function mustServe(backend: Backend): Promise<boolean> {
  if (isPolling(SYSTEM_TASK_QUEUE)) return false;
  const pollers = (await listSystemPollers(backend)).filter(({ isOwn }) => !isOwn);
  if (pollers.some(({ isOnDemand, status }) => !isOnDemand && status === 'live')) return false;
  if (backend.target.embedded) return true;
  const choice = choiceSetting(SERVE_SETTING, SERVE_CHOICES) ?? 'auto';
  const storeIds = () => readStoreIds(backend.blobs);
  const decision = await mayServe(pollers, { choice, version: ownVersion(), storeIds });
  if (decision.type === 'refused') throw new TenutoError(decision.reason);
  return true;
}

function warnOfUndone({ name, trigger, firings }: AutomationReport, reported: Set<string>): void {
  if (trigger.type === 'event' && trigger.collect) {
    warnOnce(`What the automation "${name}" has collected waits for a worker. ${ADVICE}`);
  }
  for (const firing of firings.filter((each) => !reported.has(keyOf(each)))) {
    const { outcome, action = 'any', error, firedAt } = firing;
    if (outcome === 'done' || outcome === 'started') continue;
    reported.add(keyOf(firing));
    const subject = `The action "${action}" of the automation "${name}"`;
    if (outcome !== 'failed' && outcome !== 'stopped') {
      const why = error ?? (outcome === 'waiting' ? 'A rate limit holds it back.' : 'It takes too long.');
      warnOnce(`${subject} is NOT done, and waits for a worker. ${why} ${ADVICE}`);
    } else if (Date.parse(firedAt) >= performance.timeOrigin) warnOnce(`${subject} failed: ${error}`);
  }
}

async function awaitAutomation(backend: Backend, id: string, reported: Set<string>, deadline: number): Promise<void> {
  let retriesEnd = Infinity;
  for (;;) {
    const report = await entityClient(backend, AUTOMATION, id).read('report', null);
    if (!report) return;
    const outcomes = report.firings.filter((firing) => !reported.has(keyOf(firing))).map(({ outcome }) => outcome);
    const isRetrying = outcomes.includes('retrying');
    if (isRetrying) retriesEnd = Math.min(retriesEnd, Date.now() + RETRIES_AWAITED_MS);
    const isBusy = outcomes.includes('starting') || (isRetrying && Date.now() < retriesEnd);
    if (!isBusy || Date.now() >= deadline) return warnOfUndone(report, reported);
    await delay(POLL_MS);
  }
}

/**
 * Unless a worker does it, serves the automations until their actions have been tried, and warns of those that are not
 * done. `reported` gathers these, so that none is waited for twice. It never rejects.
 */
export async function awaitActions(backend: Backend, ids: string[], reported: Set<string>): Promise<void> {
  const deadline = Date.now() + TIMEOUT_MS;
  const ended = new AbortController();
  // Temporal's client leaves a listener for each request.
  setMaxListeners(0, ended.signal);
  const awaitAll = () => Promise.all(ids.map((id) => awaitAutomation(backend, id, reported, deadline)));
  async function serve(): Promise<void> {
    if (!(await mustServe(backend))) return;
    // In this order, so that the system worker's own requests do not inherit the signal.
    await backend.withSystemWorker(() => backend.temporal.withAbortSignal(ended.signal, awaitAll), { patient: true });
  }
  // A second later, so that the last report can say what waits.
  const timeout = delay(TIMEOUT_MS + 1000, undefined, { signal: ended.signal }).then(() => {
    throw new TenutoError(`There was no answer in ${TIMEOUT_MS / 1000} s.`);
  });
  try {
    await Promise.race([serve(), timeout]);
  } catch (error) {
    warnOnce(`The actions of ${ids.join(', ')} may NOT be done, and wait for a worker. ${messageOf(error)} ${ADVICE}`);
  } finally {
    ended.abort();
  }
}
