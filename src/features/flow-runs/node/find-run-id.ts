import { NotFoundError, UsageError } from '../../../util/errors.js';
import type { Backend } from '../../../platform/backend.js';
import { mendText } from '../../../platform/connection/mend-text.js';
import { plainStartOf, timeOf } from '../run-filter.js';
import { isFlowRun, summarizeRun } from '../summary.js';
import type { FlowRunSummary } from '../types.js';
import { describeExecution } from './executions.js';
import { withWholeRecord } from './run-blobs.js';

const MAX_CANDIDATES = 10;

/** A subflow's id begins with its parent's, or with the start of that and a `~`. It must not make each prefix of that ambiguous. */
function isMeant({ id, name, parentId }: FlowRunSummary, text: string): boolean {
  const isParentsPrefix = parentId?.startsWith(text) && (id.startsWith(parentId) || id.includes('~'));
  return name === text || (id.startsWith(text) && !isParentsPrefix);
}

async function findCandidates(backend: Backend, text: string): Promise<FlowRunSummary[]> {
  const start = backend.hasSearchAttributes ? plainStartOf(text) : '';
  const narrowing = start && ` AND (WorkflowId STARTS_WITH '${start}' OR TenutoRunName STARTS_WITH '${start}')`;
  const found = new Map<string, FlowRunSummary>();
  for await (const info of backend.temporal.workflow.list({
    query: `ExecutionStatus != 'ContinuedAsNew'${narrowing}`,
  })) {
    if (!isFlowRun(info) || found.has(info.workflowId)) continue;
    const run = summarizeRun(await withWholeRecord(backend.blobs, info));
    if (isMeant(run, text)) found.set(run.id, run);
    if (found.size > MAX_CANDIDATES) break;
  }
  return [...found.values()];
}

/** The id of the run that `text` stands for: its id, or else its name or a prefix of its id, if only one run fits. */
export async function findRunId(backend: Backend, text: string): Promise<string> {
  if (text === '') throw new UsageError("The run's id or name is empty. List the runs with: tenuto flow-run ls");
  const canBeId = mendText({ workflowId: text }) === undefined;
  if (canBeId && (await describeExecution(backend, text))) return text;
  const runs = await findCandidates(backend, text);
  if (runs.length === 1) return runs[0]!.id;
  if (runs.length === 0) {
    throw new NotFoundError(
      `There is no flow run with the id "${text}", with that name, or with an id that begins so. ` +
        'List the runs with: tenuto flow-run ls',
    );
  }
  const lines = runs.map((run) => [run.id, run.flowName, run.name, run.state.name, timeOf(run)].join('  '));
  if (runs.length > MAX_CANDIDATES) lines[MAX_CANDIDATES] = 'and more';
  throw new UsageError([`"${text}" fits several flow runs. Give the id of one:`, ...lines].join('\n  '));
}
