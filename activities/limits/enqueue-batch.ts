import { mayLimit, recentLimitSizes } from '../../src/features/limits/node/limiter.js';
import type { SlotDecision } from '../../src/features/limits/protocol.js';
import { FIRST_CHECK_MS } from '../../src/features/limits/run-protocol.js';
import { awaitingSlot } from '../../src/features/limits/states.js';
import { propose } from '../../src/core/rules/propose.js';
import type { RunReport, TaskRequest, TaskResponse } from '../../src/core/runs/protocol.js';
import { State } from '../../src/core/states/state.js';
import { isCached } from '../cache/key.js';
import type { Services } from '../context.js';
import { reportOf, taskRunOf } from '../task/request.js';
import type { TaskRun, TaskRunSetup } from '../task/task-run.js';
import { parkedSlots } from './slot-state.js';
import { syncRunSlots } from './sync-run-slots.js';
import { limitKeysOf } from './task-slots.js';

/** Whether nothing comes between a run's start and its slots that could end it, hold it back or rename it. */
const goesStraightToSlots = ({ options }: TaskRunSetup): boolean =>
  !isCached(options) && !options.rules && !options.taskRunName;

/** Deterministic, so that no run is queued twice when the activity is retried. */
const ticketIdOf = (run: TaskRun): string => `line:${run.id}`;

/** `null` leaves the run to its own attempt, which then meets the refusal, or needs no slot. */
async function reportPlace(
  run: TaskRun,
  number: number,
  decision: SlotDecision | undefined,
): Promise<RunReport | null> {
  const isWaiting = decision?.type === 'waiting';
  if (!isWaiting && !(decision?.type === 'granted' && decision.held)) return null;
  await propose(run, new State('PENDING'));
  if (isWaiting) await propose(run, awaitingSlot());
  const place = isWaiting ? { since: decision.since } : { grantedAt: decision.at };
  parkedSlots.set(run, { id: ticketIdOf(run), ...place });
  await run.pendingWork;
  return reportOf(run, number, { waitSeconds: 0 });
}

/**
 * Puts a map's runs in the limiter's wait queue with one message, and runs none of them. Each would otherwise cost an
 * activity just to learn that it must wait. Gives no reports if the runs are to ask for themselves.
 */
export async function enqueueBatch(
  setup: TaskRunSetup,
  request: TaskRequest,
  services: Services,
): Promise<TaskResponse> {
  const backend = await services.backend();
  const keys = limitKeysOf(setup);
  if (!goesStraightToSlots(setup) || !mayLimit(await recentLimitSizes(backend), keys)) return { reports: [] };
  const flowRunId = request.flowRun.id;
  const runs = request.runs.map((item) => taskRunOf(setup, request, item));
  const slotNews = await syncRunSlots(backend, {
    flowRunId,
    request: runs.map((run) => ({ id: ticketIdOf(run), keys, occupy: 1, name: run.name, flowRunId, park: true })),
    release: [],
    abandon: [],
    verify: [],
    quietMs: FIRST_CHECK_MS,
  });
  const reports = runs.map((run, index) => reportPlace(run, request.runs[index]!.number, slotNews[ticketIdOf(run)]));
  for (const run of runs) delete slotNews[ticketIdOf(run)];
  return { reports: await Promise.all(reports), slotNews };
}
