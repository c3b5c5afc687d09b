import { inspect } from 'node:util';
import { timingOf } from '../../src/features/flow-runs/times.js';
import type { FlowRunDetails, TaskRunDetails } from '../../src/features/flow-runs/types.js';
import { fieldLines } from '../../src/core/runs/input-fields.js';
import { type Cell, printLine, printTable } from '../output.js';
import { ARTIFACT_COLUMNS, artifactRow } from './artifact-row.js';
import { countStates, countsText, duration, largeMaps, localTime, oneLine, stateText, wentWrong } from './format.js';

const SHOWN_UPSTREAMS = 3;
const SHOWN_FAILURES = 10;
const SHOWN_ARTIFACTS = 20;

export function printDetails(run: FlowRunDetails, all: boolean): void {
  const fields = {
    Id: run.id,
    Name: run.name,
    Flow: run.flowVersion ? `${run.flowName} (version ${run.flowVersion})` : run.flowName,
    State: stateText(run.state),
    Pass: run.pass > 1 ? String(run.pass) : undefined,
    Deployment: run.deployment,
    Parent: run.parentId,
    'Rerun of': run.rerunOf,
    Tags: run.tags.join(', '),
    'Task queue': run.taskQueue,
    Started: run.startTime && localTime(run.startTime),
    Duration: duration(run),
    Parameters: inspect(run.parameters, { breakLength: Infinity, compact: true, maxStringLength: 200 }),
    'Pause key': run.pause?.key,
    'Resume by': run.pause?.deadline && localTime(run.pause.deadline),
    'Waits for': run.pause?.inputSchema && fieldLines(run.pause.inputSchema).join('; '),
    Refused: run.pause?.refusal,
    UI: run.uiUrl,
  };
  for (const [label, value] of Object.entries(fields))
    if (value) printLine(label.padEnd(12) + value.replace(/\s/g, ' '));

  const states = run.stateHistory.map(({ timestamp, name, message }) => [localTime(timestamp), name, oneLine(message)]);
  printSection(['TIME', 'STATE', 'MESSAGE'], states);

  const names = new Map([...run.taskRuns, ...run.subflows].map(({ id, name }) => [id, name]));
  const upstreams = (ids: string[]): string => {
    const shown = ids.slice(0, SHOWN_UPSTREAMS).map((id) => names.get(id) ?? id);
    return shown.join(', ') + (ids.length > shown.length ? ` and ${ids.length - shown.length} more` : '');
  };
  printSection(
    ['TASK RUN', 'STATE', 'ATTEMPTS', 'DURATION', 'UPSTREAM', 'MESSAGE'],
    taskRows(run.taskRuns, all, upstreams),
  );
  printSection(
    ['SUBFLOW RUN', 'FLOW', 'STATE', 'DURATION', 'UPSTREAM', 'ID'],
    run.subflows.map((each) => [
      each.name,
      each.flowName,
      each.state.name,
      duration(each),
      upstreams(each.upstreamIds),
      each.id,
    ]),
  );
  const artifacts = all ? run.artifacts : run.artifacts.slice(-SHOWN_ARTIFACTS);
  printSection(
    [...ARTIFACT_COLUMNS, 'TASK RUN'],
    artifacts.map((artifact) => [...artifactRow(artifact), artifact.taskRunName]),
  );
  const earlier = run.artifacts.length - artifacts.length;
  if (earlier > 0) printLine(`and ${earlier} earlier, which --all lists`);
}

const withVersion = (name: string, { taskVersion }: TaskRunDetails): string =>
  taskVersion === undefined ? name : `${name} (version ${taskVersion})`;

function taskRows(taskRuns: TaskRunDetails[], all: boolean, upstreams: (ids: string[]) => string): Cell[][] {
  const maps = largeMaps(all ? [] : taskRuns);
  const row = (task: TaskRunDetails): Cell[] => [
    withVersion(task.name, task),
    task.state.name,
    task.attempts,
    duration(task),
    upstreams(task.upstreamIds),
    oneLine(task.state.message),
  ];
  return taskRuns.flatMap((task) => {
    const items = task.map && maps.get(task.map.id);
    if (!items) return [row(task)];
    if (task !== items[0]) return [];
    const attempts = items.reduce((sum, item) => sum + item.attempts, 0);
    // Items share one list unless they have upstreams of their own.
    const upstreamIds = [...new Set([...new Set(items.map((item) => item.upstreamIds))].flat())];
    const summary = [
      withVersion(`${task.taskName} × ${task.map!.size}`, task),
      countsText(countStates(items)),
      attempts,
      spanOf(items),
      upstreams(upstreamIds),
      '',
    ];
    return [summary, ...items.filter(wentWrong).slice(0, SHOWN_FAILURES).map(row)];
  });
}

function spanOf(items: TaskRunDetails[]): string {
  const times = items.flatMap(({ startTime, endTime }) => (startTime && endTime ? [startTime, endTime] : [])).sort();
  return times.length > 0 ? duration(timingOf(Date.parse(times[0]!), Date.parse(times.at(-1)!))) : '';
}

function printSection(header: string[], rows: Cell[][]): void {
  if (rows.length === 0) return;
  printLine('');
  printTable(header, rows);
}
