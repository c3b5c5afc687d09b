// Any of these may be repeated after a lost worker, so one that finds its work done succeeds.
import { setTimeout as delay } from 'node:timers/promises';
import { createWorkPoolsClient } from '../../src/client/work-pools.js';
import type { ControlAction, PendingAction } from '../../src/features/automations/actions/types.js';
import { AUTOMATION } from '../../src/features/automations/entities.js';
import { findRoute } from '../../src/features/automations/node/client.js';
import { createDeploymentsClient } from '../../src/features/deployments/node/client.js';
import { automationId } from '../../src/features/events/routes.js';
import { RESOURCE_ID } from '../../src/features/events/types.js';
import type { DescribedRun } from '../../src/features/flow-runs/node/flow-run-handle.js';
import { cancelRun, requestPause, resumeRun, retryRun } from '../../src/features/flow-runs/node/run-control.js';
import { describeFlowRun } from '../../src/features/flow-runs/node/run-inspector.js';
import type { Backend } from '../../src/platform/backend.js';
import { entityClient } from '../../src/platform/entities/entity.js';

type Control = (backend: Backend, target: string, pending: PendingAction) => Promise<unknown>;

const RECORDED_WITHIN_MS = 10_000;

/** A run announces a state just before Temporal records it. This describes it once it `isThere`, or has had time to be. */
async function describeWhen(backend: Backend, id: string, isThere: (run: DescribedRun) => boolean) {
  const deadline = Date.now() + RECORDED_WITHIN_MS;
  for (let pauseMs = 10; ; pauseMs = Math.min(pauseMs * 2, 1000)) {
    const run = await describeFlowRun(backend, id);
    if (isThere(run) || Date.now() >= deadline) return run;
    await delay(pauseMs);
  }
}

const cancel: Control = async (backend, id) => {
  const run = await describeFlowRun(backend, id);
  if (run.record?.states.at(-1)?.type !== 'CANCELLED') await cancelRun(backend, id, run);
};

const suspend: Control = async (backend, id, { id: key }) => {
  const run = await describeFlowRun(backend, id);
  // A key pauses a run only once.
  if (run.record?.pause?.key !== key)
    await requestPause(backend, id, { suspend: true, key, timeoutSeconds: null }, run);
};

/** When the run entered the state that set the firing off. 0 if another event did. */
function announcedAt(id: string, { events }: PendingAction): number {
  const event = events.findLast(({ resource }) => resource[RESOURCE_ID] === `prefect.flow-run.${id}`);
  return Date.parse(event?.resource['prefect.state-timestamp'] ?? '') || 0;
}

const resume: Control = async (backend, id, pending) => {
  const { attempts } = pending;
  // The pause on record may still be the one before.
  const isPaused = ({ record }: DescribedRun) =>
    record?.pause && record.states.at(-1)!.time >= announcedAt(id, pending);
  const run = await describeWhen(backend, id, (described) => !described.isOpen || isPaused(described) === true);
  if (attempts === 1 || run.record?.pause) await resumeRun(backend, id, {}, run);
};

const retry: Control = async (backend, id, { attempts, firstTriedAt = 0 }) => {
  const wasRetried = ({ description }: DescribedRun) => attempts > 1 && description.startTime.getTime() > firstTriedAt;
  const run = await describeWhen(backend, id, (described) => !described.isOpen || wasRetried(described));
  if (!wasRetried(run)) await retryRun(backend, id, run);
};

function setQueuePaused(backend: Backend, target: string, paused: boolean): Promise<unknown> {
  const [pool = '', ...queue] = target.split('/');
  return createWorkPoolsClient(backend).updateQueue(pool, queue.join('/'), { paused });
}

/** By a signal: an automation that is rolling over takes no update, and may be waiting for this very action. */
async function setAutomationPaused(backend: Backend, target: string, paused: boolean): Promise<void> {
  await entityClient(backend, AUTOMATION, automationId(await findRoute(backend, target))).send('setPaused', paused);
}

export const CONTROLS: Record<Exclude<ControlAction['type'], 'do-nothing'>, Control> = {
  'cancel-flow-run': cancel,
  'suspend-flow-run': suspend,
  'resume-flow-run': resume,
  'retry-flow-run': retry,
  'pause-deployment': (backend, id) => createDeploymentsClient(backend).pause(id),
  'resume-deployment': (backend, id) => createDeploymentsClient(backend).resume(id),
  'pause-work-pool': (backend, name) => createWorkPoolsClient(backend).pause(name),
  'resume-work-pool': (backend, name) => createWorkPoolsClient(backend).resume(name),
  'pause-work-queue': (backend, id) => setQueuePaused(backend, id, true),
  'resume-work-queue': (backend, id) => setQueuePaused(backend, id, false),
  'pause-automation': (backend, id) => setAutomationPaused(backend, id, true),
  'resume-automation': (backend, id) => setAutomationPaused(backend, id, false),
};
