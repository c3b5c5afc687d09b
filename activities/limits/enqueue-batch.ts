import { ticketId } from '../../src/features/limits/declared.js';
import { mayLimit, recentLimitSizes } from '../../src/features/limits/node/limiter.js';
import type { SlotDecision, SlotRequest } from '../../src/features/limits/protocol.js';
import { FIRST_CHECK_MS } from '../../src/features/limits/run-protocol.js';
import { awaitingSlot } from '../../src/features/limits/states.js';
import { declaresLimits } from '../../src/core/definitions/limit-options.js';
import { propose } from '../../src/core/rules/propose.js';
import type { RunReport, TaskRequest, TaskResponse } from '../../src/core/runs/protocol.js';
import { State } from '../../src/core/states/state.js';
import { isCached } from '../cache/key.js';
import type { Services } from '../context.js';
import { reportOf, taskRunOf } from '../task/request.js';
import type { TaskRun, TaskRunSetup } from '../task/task-run.js';
import { parkedSlots } from './slot-state.js';
import { syncRunSlots } from './sync-run-slots.js';
import { limitKeysOf, wantedSlots } from './wanted-slots.js';

/** Whether nothing comes between a run's start and its slots that could end it, hold it back or rename it. */
const goesStraightToSlots = ({ options }: TaskRunSetup): boolean =>
  !isCached(options) && !options.rules && !options.taskRunName;

/** The run's request to its first limiter. There is none if it has no limit, or its own attempt must report a bad key. */
function firstRequestOf(run: TaskRun, hasTagLimit: boolean): SlotRequest | undefined {
  try {
    const [first] = wantedSlots(run, hasTagLimit);
    if (!first) return undefined;
    const { limiter, ...wanted } = first;
    // Deterministic, so that no run is queued twice when the activity is retried.
    const id = ticketId(limiter, `line:${run.id}`);
    return { id, ...wanted, occupy: 1, name: run.name, flowRunId: run.flowRunId, park: true };
  } catch {
    return undefined;
  }
}

/** `null` leaves the run to its own attempt, which then meets the refusal, or needs no slot. */
async function reportPlace(
  run: TaskRun,
  number: number,
  id: string,
  decision: SlotDecision | undefined,
): Promise<RunReport | null> {
  const isWaiting = decision?.type === 'waiting';
  if (!isWaiting && !(decision?.type === 'granted' && decision.held)) return null;
  await propose(run, new State('PENDING'));
  if (isWaiting) await propose(run, awaitingSlot());
  const place = isWaiting ? { since: decision.since } : { grantedAt: decision.at };
  parkedSlots.set(run, { id, ...place });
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
  if (!goesStraightToSlots(setup)) return { reports: [] };
  const hasTagLimit = setup.tags.length > 0 && mayLimit(await recentLimitSizes(backend), limitKeysOf(setup));
  if (!hasTagLimit && !declaresLimits(setup.options)) return { reports: [] };
  const flowRunId = request.flowRun.id;
  const runs = request.runs.map((item) => taskRunOf(setup, request, item));
  const requests = runs.map((run) => firstRequestOf(run, hasTagLimit));
  const slotNews = await syncRunSlots(backend, {
    flowRunId,
    request: requests.flatMap((asked) => asked ?? []),
    release: [],
    abandon: [],
    verify: [],
    quietMs: FIRST_CHECK_MS,
  });
  const reports = requests.map(async (asked, index) =>
    asked ? reportPlace(runs[index]!, request.runs[index]!.number, asked.id, slotNews[asked.id]) : null,
  );
  for (const asked of requests) if (asked) delete slotNews[asked.id];
  return { reports: await Promise.all(reports), slotNews };
}
