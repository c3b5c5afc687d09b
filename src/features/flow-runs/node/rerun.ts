import { randomUUID } from 'node:crypto';
import type { Launch } from '../../../core/runs/launch.js';
import { SCRIPT_MEMO, START_MEMO } from '../../../core/runs/run-record.js';
import type { Backend } from '../../../platform/backend.js';
import { hasWorkersOfFirstRelease } from '../../../platform/connection/system-workers.js';
import { NotFoundError, UsageError } from '../../../util/errors.js';
import { didYouMean } from '../../../util/suggest.js';
import { either, listOf, nonEmptyText } from '../../../util/validation/checks.js';
import { checkOptions } from '../../../util/validation/options.js';
import { storePlan } from '../../reruns/node/plan-store.js';
import { RERUN_MEMO } from '../../reruns/run-protocol.js';
import { poolTaskQueue } from '../../work-pools/work-pool.js';
import type { RerunOptions } from '../types.js';
import { type NamedCall, type PastRun, readPastRun } from './past-calls.js';
import { describeFlowRun } from './run-inspector.js';
import { startOptionsOf } from './start-flow-run.js';

const MAX_LISTED = 10;

/** A rerun that has been checked, and not started yet. */
export interface PlannedRerun {
  id: string;
  flowName: string;
  taskQueue: string;
  /** `otherQueue` takes the place of the earlier run's. */
  start(otherQueue?: string): Promise<void>;
}

function listOfCalls(calls: NamedCall[]): string {
  const lines = calls.slice(0, MAX_LISTED).map(({ id, runName }) => `\n  ${id}  ${runName}`);
  return lines.join('') + (calls.length > MAX_LISTED ? '\n  and more' : '');
}

/** The runs that `text` stands for: one by its id or name, or all the items of a map by its task's name. */
function findCalls(id: string, named: NamedCall[], text: string): NamedCall[] {
  const fields = ['id', 'runName', 'definitionName'] as const;
  const field = fields.find((each) => named.some((call) => call[each] === text));
  if (!field) {
    const parent = named.find((call) => text.startsWith(`${call.id}.`));
    const names = new Set(named.slice(0, 1000).flatMap(({ runName, definitionName }) => [runName, definitionName]));
    const hint = parent ? ` It may be inside ${parent.id}: name that instead.` : didYouMean(text, names);
    throw new NotFoundError(
      `Flow run "${id}" has no task run or subflow "${text}".${hint} List them with: tenuto flow-run inspect ${id} --all`,
    );
  }
  const found = named.filter((call) => call[field] === text);
  const isOneMap = field === 'definitionName' && found.every(({ map }) => map && map.id === found[0]!.map?.id);
  // Each attempt of the flow makes a new run for a call that has not completed.
  const isOneCall =
    found.every(({ inputs }) => inputs === found[0]!.inputs) &&
    new Set(found.map(({ attempt }) => attempt)).size === found.length;
  if (isOneCall || isOneMap) return found;
  throw new UsageError(`"${text}" fits several runs in flow run "${id}". Give the id of one:${listOfCalls(found)}`);
}

function checkInputsKnown(id: string, named: NamedCall[], from: ReadonlySet<string>): void {
  const unknown = named.filter((call) => call.lacksInputs && !from.has(call.id));
  if (unknown.length === 0) return;
  throw new UsageError(
    `Flow run "${id}" ran local tasks on Tenuto 0.1.0, which kept no record of their inputs, so they cannot be reused. ` +
      `To run them again, name each of them too:${listOfCalls(unknown)}`,
  );
}

function checkEndsKnown(id: string, named: NamedCall[], from: ReadonlySet<string>): void {
  const unknown = named.filter((call) => call.lacksEnd && !from.has(call.id));
  if (unknown.length === 0) return;
  throw new UsageError(
    `Flow run "${id}" has subflows that are past the namespace's retention, and no record of how they ended. ` +
      `To run them again, name each of them too:${listOfCalls(unknown)}`,
  );
}

const TIES_TO_CALLER = ['parentId', 'callerId', 'upstreamIds', 'upstreamAssets', 'map'] as const;
const TIES_TO_RUN = ['name', 'code', 'ready', 'recorded', 'carried', 'leftAt'] as const;

function launchOf(past: PastRun): Launch {
  const launch = structuredClone(past.launch);
  for (const field of [...TIES_TO_CALLER, ...TIES_TO_RUN]) delete launch[field];
  delete launch.options?.inTransaction;
  return { ...launch, scheduledTime: Math.min(past.scheduledTime, Date.now()) };
}

/** Reads an ended run, and checks that it can be rerun. Nothing is stored before `start`. */
export async function planRerun(backend: Backend, of: string, options: RerunOptions): Promise<PlannedRerun> {
  checkOptions(options, { from: either(nonEmptyText, listOf(nonEmptyText)) }, 'flowRuns.rerun()');
  const wanted = [options.from ?? []].flat();
  if (wanted.length === 0) throw new UsageError('flowRuns.rerun() needs "from": the task run or subflow to repeat.');
  const { description, isOpen } = await describeFlowRun(backend, of);
  if (isOpen) {
    throw new UsageError(
      `Flow run "${of}" has not ended, so it cannot be rerun. Wait, or: tenuto flow-run cancel ${of}`,
    );
  }
  if (await hasWorkersOfFirstRelease(backend)) {
    throw new UsageError(
      'Workers of Tenuto 0.1.0 are running, and would repeat every task of a rerun. Upgrade them first.',
    );
  }
  const past = await readPastRun(backend, description);
  const from = new Set(wanted.flatMap((text) => findCalls(of, past.named, text)).map((call) => call.id));
  checkInputsKnown(of, past.named, from);
  checkEndsKnown(of, past.named, from);

  const id = randomUUID();
  const { type: flowName, memo = {} } = description;
  const { job } = past.launch;
  // A pool's run goes back to its pool, which fetches the newest code.
  const taskQueue = job ? poolTaskQueue(job.pool) : description.taskQueue;
  async function start(otherQueue = taskQueue): Promise<void> {
    const plan = await storePlan(backend.blobs, id, past.calls, from);
    const launch: Launch = { ...launchOf(past), rerun: { of, plan }, refreshesCache: true };
    const kept = Object.entries(memo).filter(([name]) => name === START_MEMO || name === SCRIPT_MEMO);
    await backend.temporal.workflow.start(flowName, {
      ...(await startOptionsOf(backend, id, [past.parameters, launch], {
        ...Object.fromEntries(kept),
        [RERUN_MEMO]: of,
      })),
      taskQueue: otherQueue,
    });
  }
  return { id, flowName, taskQueue, start };
}
