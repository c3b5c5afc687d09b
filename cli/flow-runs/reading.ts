import type { FlowRunsClient } from '../../src/features/flow-runs/node/client.js';
import { UsageError } from '../../src/util/errors.js';
import { timeOf } from '../../src/features/flow-runs/run-filter.js';
import type { FlowRunDetails, FlowRunSummary } from '../../src/features/flow-runs/types.js';
import type { LogLine } from '../../src/platform/logging/log-reader.js';
import { readableLine } from '../../src/platform/logging/readable-line.js';
import { LOG_LEVELS, type LogLevel } from '../../src/core/run-logger.js';
import { STATE_TYPES } from '../../src/core/states/state.js';
import { closest } from '../../src/util/suggest.js';
import { parseWholeNumber } from '../event-options.js';
import { noteIfUnserved } from '../note-if-unserved.js';
import { printJson, printLine, printNote, printTable } from '../output.js';
import { Changes, changeLine } from './changes.js';
import { type FilterFlags, filterOf } from './filter-flags.js';
import { duration, localTime } from './format.js';
import { printDetails } from './print-details.js';
import { runIdOf } from './run-id.js';

interface JsonOption {
  json?: boolean;
}

interface ListOptions extends JsonOption, FilterFlags {
  limit: string;
  page: string;
}

export async function flowRuns(): Promise<FlowRunsClient> {
  const backend = await (await import('../../worker/backend.js')).sharedBackend();
  return (await import('../../src/features/flow-runs/node/client.js')).createFlowRunsClient(backend);
}

export function printRuns(runs: FlowRunSummary[]): void {
  const rows = runs.map((run) => [
    run.id,
    run.flowName,
    run.name,
    run.state.name,
    localTime(timeOf(run)),
    duration(run),
    run.tags.join(','),
  ]);
  printTable(['ID', 'FLOW', 'NAME', 'STATE', 'WHEN', 'DURATION', 'TAGS'], rows);
}

export async function list(options: ListOptions): Promise<void> {
  const { flow: flowName, state } = options;
  const [limit, page] = [parseWholeNumber('--limit', options.limit, 1), parseWholeNumber('--page', options.page, 1)];
  const filter = filterOf(options);
  const found = await (await flowRuns()).list({ ...filter, limit: limit + 1, offset: (page - 1) * limit });
  const runs = found.slice(0, limit);
  if (options.json) printJson(runs);
  else printRuns(runs);
  if (found.length > limit) printNote(`There are more: add --page ${page + 1}.`);
  if (found.length === 0 && flowName !== undefined && !options.json) {
    printNote('--flow takes the name that was given to flow(), and not that of the export.');
  }
  // Rules can give a state any name, so an unknown one is no error.
  for (const word of found.length === 0 ? (state ?? []) : []) {
    const meant = closest(word, STATE_TYPES);
    if (meant && meant !== word.toUpperCase()) printNote(`No run is in state "${word}". Did you mean "${meant}"?`);
  }
}

export async function inspect(given: string, { json, all = false }: JsonOption & { all?: boolean }): Promise<void> {
  const details = await (await flowRuns()).inspect(await runIdOf(given));
  if (json) return printJson(details);
  printDetails(details, all);
  await noteIfUnserved(details);
}

export async function logs(
  given: string,
  options: JsonOption & { follow?: boolean; level?: string; tail?: string },
): Promise<void> {
  const { level = 'trace', follow, json } = options;
  const lowest = LOG_LEVELS.indexOf(level.toLowerCase() as LogLevel);
  if (lowest < 0) throw new UsageError(`--level is "${level}". Give one of ${LOG_LEVELS.join(', ')}.`);
  if (follow && options.tail !== undefined) throw new UsageError('Give --follow or --tail, not both.');
  const tail = options.tail === undefined ? Infinity : parseWholeNumber('--tail', options.tail, 1);
  const isWanted = (line: LogLine): boolean => LOG_LEVELS.indexOf(line.level) >= lowest;

  const id = await runIdOf(given);
  const client = await flowRuns();
  let isEmpty = true;
  for await (const line of follow ? client.followLogs(id) : (await client.logs(id)).filter(isWanted).slice(-tail)) {
    if (!isWanted(line)) continue;
    isEmpty = false;
    process.stdout.write(json ? `${JSON.stringify(line)}\n` : readableLine(JSON.stringify(line), process.stdout));
  }
  if (isEmpty && lowest === 0)
    printNote("No log lines are stored. If the run has started, set TENUTO_STORAGE to its workers' store.");
}

export async function watch(given: string, { json }: JsonOption): Promise<void> {
  const id = await runIdOf(given);
  const changes = new Changes();
  let last: FlowRunDetails | undefined;
  await noteIfUnserved(id);
  for await (last of (await flowRuns()).watch(id)) {
    for (const change of changes.upTo(last)) printLine(json ? JSON.stringify(change) : changeLine(change));
  }
  if (last?.state.type !== 'COMPLETED') process.exitCode = 1;
}
