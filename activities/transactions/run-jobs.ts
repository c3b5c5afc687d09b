/* The activity that commits and rolls back. Its heartbeats tell the next attempt which steps are done. */
import pRetry from 'p-retry';
import { findTask } from '../../src/core/definitions/registry.js';
import { claimKeys, readCommitted } from '../../src/features/transactions/node/key-store.js';
import type { Job, JobOutcome, JobsRequest, StepsJob } from '../../src/features/transactions/run-protocol.js';
import { logWarning } from '../../src/platform/logging/log.js';
import { messageOf } from '../../src/util/errors.js';
import { inParallel } from '../../src/util/in-parallel.js';
import { keepArtifacts } from '../artifacts/task-artifacts.js';
import { recordAssets, storeAssetRecord } from '../assets/record.js';
import { storeCacheEntry } from '../cache/rules.js';
import { logSourceOf, type NodeContext, type Services } from '../context.js';
import { flowContextOf } from '../flow-context.js';
import type { Heartbeat } from '../liveness/heartbeat.js';
import { yieldToEventLoop } from '../task/attempt.js';
import { endStep } from './end-step.js';

const WRITES_AT_ONCE = 100;
const MAX_LOGGED_STEPS = 100;

interface JobDeps {
  services: Services;
  released: AbortSignal;
  onProgress(): void;
}

/** A failing blob store must not count as a lost worker, which would fail a hook that has not been tried. */
function untilStoreAnswers<T>(work: () => Promise<T>, { released }: JobDeps): Promise<T> {
  return pRetry(work, {
    retries: Infinity,
    minTimeout: 200,
    maxTimeout: 5000,
    signal: released,
    onFailedAttempt({ error, attemptNumber }) {
      if (attemptNumber === 1) logWarning(`A transaction waits for the blob store: ${messageOf(error)}`);
    },
  });
}

/** Each write may be done twice. */
function writeDeferred({ steps }: StepsJob, contexts: NodeContext[], services: Services): Promise<void> {
  return inParallel(steps, WRITES_AT_ONCE, async ({ id, name, task, deferred, result, origin }) => {
    const source = { ...logSourceOf(contexts[origin!]!), taskName: task, taskRunId: id, taskRunName: name };
    if (deferred?.cache) await storeCacheEntry(services, { ...deferred.cache, data: result }, source);
    if (deferred?.assets) await storeAssetRecord(services, id, deferred.assets, source);
    if (deferred?.artifacts) {
      await keepArtifacts(services, deferred.artifacts).catch((error: unknown) =>
        logWarning(`The artifacts of task run ${id} could not be marked as committed: ${messageOf(error)}`),
      );
    }
  });
}

async function runSteps(job: StepsJob, errors: JobOutcome['errors'], deps: JobDeps): Promise<void> {
  const { services, released } = deps;
  const { type, steps, origins, failure } = job;
  const contexts: NodeContext[] = [];
  for (const { flowRun } of origins) {
    const context = await untilStoreAnswers(() => flowContextOf(flowRun, services), deps);
    contexts.push({ ...context, onTaskEnd: recordAssets });
  }
  if (type === 'onCommit' && errors.length === 0) await writeDeferred(job, contexts, services);
  const isQuiet = steps.length > MAX_LOGGED_STEPS;
  for (const step of steps.slice(errors.length)) {
    await yieldToEventLoop();
    released.throwIfAborted();
    const { shared } = origins[step.origin!]!;
    const error = await endStep(type, step, { context: contexts[step.origin!]!, shared, released, failure, isQuiet });
    errors.push(error);
    deps.onProgress();
  }
}

async function runJob(job: Job, errors: JobOutcome['errors'], deps: JobDeps): Promise<JobOutcome | null> {
  const blobs = deps.services.blobs();
  try {
    if (job.type === 'read') {
      return { errors, found: await untilStoreAnswers(() => readCommitted(blobs, job.key), deps) };
    }
    if (job.type === 'claim') {
      return { errors, found: await untilStoreAnswers(() => claimKeys(blobs, job.by, job.keyed), deps) };
    }
    await runSteps(job, errors, deps);
  } catch (error) {
    if (!deps.released.aborted) throw error;
    if (errors.length === 0) return null;
  }
  return { errors };
}

/** Throws a `NotFoundError` before any hook has run, so that the flow can try another worker. */
function checkTasksAreHere(job: Job): void {
  if (!('steps' in job) || job.failure !== undefined) return;
  for (const { task, hooks } of job.steps) if (hooks?.includes(job.type)) findTask(task!);
}

/** In the order of the jobs. `null` is one that was given back, to be sent again. */
export function runJobs(
  { jobs, isLastTry }: JobsRequest,
  services: Services,
  heartbeat: Heartbeat,
  checkpoint: JobOutcome[] | undefined,
): Promise<(JobOutcome | null)[]> {
  if (!isLastTry) jobs.forEach(checkTasksAreHere);
  const done = checkpoint ?? jobs.map((): JobOutcome => ({ errors: [] }));
  const release = new AbortController();
  heartbeat.onInterrupt = () => release.abort();
  if (heartbeat.interruption) release.abort();
  const onProgress = (): void => heartbeat.checkpoint(done);
  // A signal for each job, since Node warns of more than ten listeners on one.
  const depsOfJob = (): JobDeps => ({ services, released: AbortSignal.any([release.signal]), onProgress });
  return Promise.all(jobs.map((job, index) => runJob(job, done[index]!.errors, depsOfJob())));
}
