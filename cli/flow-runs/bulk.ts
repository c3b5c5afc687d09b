/* `flow-run cancel` and `retry` for all the runs that meet a filter. */
import pLimit from 'p-limit';
import { findRunId } from '../../src/features/flow-runs/node/find-run-id.js';
import { listRuns } from '../../src/features/flow-runs/node/list-runs.js';
import { cancelRun, retryRun } from '../../src/features/flow-runs/node/run-control.js';
import { describeFlowRun } from '../../src/features/flow-runs/node/run-inspector.js';
import { matches } from '../../src/features/flow-runs/run-filter.js';
import { summarizeRun } from '../../src/features/flow-runs/summary.js';
import { isFinal } from '../../src/features/flow-runs/times.js';
import type { FlowRunFilter, FlowRunSummary } from '../../src/features/flow-runs/types.js';
import type { Backend } from '../../src/platform/backend.js';
import { throwExplained } from '../../src/platform/connection/explain-error.js';
import { execProgram } from '../../src/platform/exec-program.js';
import { messageOf, UsageError } from '../../src/util/errors.js';
import { inParallel } from '../../src/util/in-parallel.js';
import { scriptFlowFiles } from '../../worker/script/script-notes.js';
import { type QueuedRun, whyUnserved } from '../../worker/unserved.js';
import { parseWholeNumber } from '../event-options.js';
import { confirm, isInteractive, printJson, printLine, printNote } from '../output.js';
import { type FilterFlags, filterOf } from './filter-flags.js';
import { printRuns } from './reading.js';
import { plural } from '../../src/util/plural.js';

const AT_ONCE = 8;
const SHOWN_BEFORE_ASKING = 20;

export interface BulkFlags extends FilterFlags {
  limit?: string;
  dryRun?: boolean;
  yes?: boolean;
  json?: boolean;
}

/** `skipped`: the run had moved on since it was listed. */
type Result = { id: string; outcome: 'done' | 'skipped' | 'error'; error?: string };

interface Verb {
  past: string;
  /** The runs that it applies to. */
  adjective: string;
  applies(run: FlowRunSummary): boolean;
  /** Whether filters take only the runs that no other has called. */
  leavesSubflows: boolean;
  /** Gives the run if it now needs a worker. */
  act(
    backend: Backend,
    id: string,
    run: Awaited<ReturnType<typeof describeFlowRun>>,
  ): Promise<QueuedRun | 'done' | 'skipped'>;
}

const scriptsInTurn = pLimit(1);

const VERBS: Record<'cancel' | 'retry', Verb> = {
  cancel: {
    past: 'cancelled',
    adjective: 'open',
    applies: ({ state }) => !isFinal(state),
    // A flow need not wait for a deployment's run that it has started.
    leavesSubflows: false,
    async act(backend, id, run) {
      if (!run.isOpen) return 'skipped';
      try {
        await cancelRun(backend, id, run);
      } catch (error) {
        if ((await describeFlowRun(backend, id)).isOpen) throw error;
        return 'skipped';
      }
      return { id, flowName: run.description.type, taskQueue: run.description.taskQueue, isOpen: true };
    },
  },
  retry: {
    past: 'retried',
    adjective: 'failed',
    applies: ({ state }) => state.type === 'FAILED' || state.type === 'CRASHED',
    // A caller's next attempt runs a failed subflow anew, and may have done so already.
    leavesSubflows: true,
    async act(backend, id, run) {
      const { status, taskQueue } = run.description;
      if (status.name === 'COMPLETED' || (run.isOpen && !isFinal(summarizeRun(run.description).state)))
        return 'skipped';
      if (status.name !== 'FAILED' || !(await scriptFlowFiles(taskQueue))) {
        return { id, ...(await retryRun(backend, id, run)), isOpen: true };
      }
      // A script's run needs a process with that script's flows, and no other's.
      const args = [...process.execArgv, process.argv[1]!, 'flow-run', 'retry', '--', id];
      await scriptsInTurn(() => execProgram(process.execPath, args, { label: 'Its new attempt' }));
      return 'done';
    },
  },
};

const counted = (count: number): string => plural(count, 'flow run');

async function findRuns(backend: Backend, given: string | undefined, filter: FlowRunFilter): Promise<FlowRunSummary[]> {
  const hasFilter = Object.values(filter).some((value) => value !== undefined);
  if (hasFilter && given !== undefined) throw new UsageError("Give a run's id or filters, not both.");
  if (hasFilter) return listRuns(backend, { ...filter, limit: Infinity });
  if (given === undefined) {
    throw new UsageError(
      "Give a run's id, or at least one of --flow, --state, --tag, --deployment, --since and --until.",
    );
  }
  return [summarizeRun((await describeFlowRun(backend, await findRunId(backend, given))).description)];
}

/** Callers come before their subflows, so that a caller does not go on from a subflow's cancellation. */
function inRounds(runs: FlowRunSummary[]): [callers: FlowRunSummary[], subflows: FlowRunSummary[]] {
  const ids = new Set<string | undefined>(runs.map(({ id }) => id));
  return [runs.filter(({ parentId }) => !ids.has(parentId)), runs.filter(({ parentId }) => ids.has(parentId))];
}

async function actOnAll(
  backend: Backend,
  verb: Verb,
  runs: FlowRunSummary[],
  filter: FlowRunFilter,
): Promise<Result[]> {
  const results: Result[] = [];
  const queues = new Map<string, QueuedRun>();
  async function actOn(id: string): Promise<Result> {
    try {
      const run = await describeFlowRun(backend, id).catch(throwExplained);
      if (!matches(summarizeRun(run.description), filter)) return { id, outcome: 'skipped' };
      const acted = await verb.act(backend, id, run).catch(throwExplained);
      if (typeof acted === 'string') return { id, outcome: acted };
      queues.set(acted.taskQueue, acted);
      return { id, outcome: 'done' };
    } catch (error) {
      return { id, outcome: 'error', error: messageOf(error) };
    }
  }
  for (const round of inRounds(runs)) {
    await inParallel(round, AT_ONCE, async ({ id }) => {
      const result = await actOn(id);
      results.push(result);
      const what = result.error ?? (result.outcome === 'done' ? verb.past : 'skipped, as it has moved on');
      printNote(`[${results.length}/${runs.length}] ${id}: ${what}`);
    });
  }
  for (const run of queues.values()) {
    const why = await whyUnserved(backend, run);
    if (why) printNote(why);
  }
  return results;
}

export async function inBulk(
  backend: Backend,
  name: keyof typeof VERBS,
  given: string | undefined,
  flags: BulkFlags,
): Promise<void> {
  const verb = VERBS[name];
  const limit = flags.limit === undefined ? Infinity : parseWholeNumber('--limit', flags.limit, 1);
  const filter = filterOf(flags);
  const found = await findRuns(backend, given, filter);
  const fitting = found.filter(verb.applies);
  const leavesSubflows = verb.leavesSubflows && given === undefined;
  const chosen = leavesSubflows ? fitting.filter(({ parentId }) => parentId === undefined) : fitting;
  const runs = chosen.slice(0, limit);
  const leftOut = {
    [`not ${verb.adjective}`]: found.length - fitting.length,
    [`a subflow is ${verb.past} with its caller, or by its id`]: fitting.length - chosen.length,
    'past --limit': chosen.length - runs.length,
  };
  for (const [why, count] of Object.entries(leftOut))
    if (count > 0) printNote(`Left out, as ${why}: ${counted(count)}.`);
  if (flags.dryRun) {
    if (flags.json) printJson(runs);
    else printRuns(runs);
    return printNote(`Would ${name} ${counted(runs.length)}.`);
  }
  if (runs.length > 0 && !flags.yes && given === undefined) {
    if (!isInteractive()) {
      throw new UsageError(
        `This would ${name} ${counted(runs.length)}, and there is no terminal to ask. Add --yes, or --dry-run to list them.`,
      );
    }
    if (!flags.json) printRuns(runs.slice(0, SHOWN_BEFORE_ASKING));
    await confirm(`Really ${name} ${counted(runs.length)}?`, flags);
  }
  const results = await actOnAll(backend, verb, runs, filter);
  const countOf = (outcome: Result['outcome']): number => results.filter((each) => each.outcome === outcome).length;
  if (flags.json) printJson(results);
  else
    printLine(
      `${counted(countOf('done'))} ${verb.past}, ${countOf('skipped')} skipped, ${countOf('error')} with an error.`,
    );
  if (countOf('error') > 0 || (given !== undefined && countOf('done') === 0)) process.exitCode = 1;
}
