import type { Artifact } from '../../src/features/artifacts/types.js';
import type { Json, JsonObject } from '../../src/util/json.js';
import { shorten } from '../../src/util/well-formed.js';
import { localTime } from '../flow-runs/format.js';
import { type Cell, printLine, printNote, printTable } from '../output.js';

/** Each cell is padded to the widest in its column, so a small table could print gigabytes. */
const MAX = { rows: 1000, columns: 50, width: 200 };

/**
 * The header and rows of a table in any of its three forms. A list of lists has its columns numbered.
 * `cuts` gets each limit that the table is cut to.
 */
export function tableOf(data: Json, cuts = new Set<string>()): [header: string[], rows: Cell[][]] {
  function firstOf<T>(items: T[], what: 'rows' | 'columns'): T[] {
    if (items.length > MAX[what]) cuts.add(`${MAX[what]} ${what}`);
    return items.slice(0, MAX[what]);
  }
  function shortened(text: string): string {
    if (text.length > MAX.width) cuts.add(`${MAX.width} characters in a cell`);
    return shorten(text, MAX.width);
  }
  function cellOf(value: Json | undefined): Cell {
    const cell = typeof value === 'object' && value ? JSON.stringify(value) : value;
    return typeof cell === 'string' ? shortened(cell) : cell;
  }
  if (!Array.isArray(data)) {
    const header = firstOf(Object.keys(data as JsonObject), 'columns');
    const columns = header.map((name) => firstOf((data as Record<string, Json[]>)[name]!, 'rows'));
    const length = columns.reduce((most, column) => Math.max(most, column.length), 0);
    const rows = Array.from({ length }, (_, index) => columns.map((column) => cellOf(column[index])));
    return [header.map(shortened), rows];
  }
  const rows = firstOf(data, 'rows').map((row) => new Map(Object.entries(row ?? {}) as [string, Json][]));
  const header = firstOf([...new Set(rows.flatMap((row) => [...row.keys()]))], 'columns');
  return [header.map(shortened), rows.map((row) => header.map((name) => cellOf(row.get(name))))];
}

function printCutTable(data: Json): void {
  const cuts = new Set<string>();
  printTable(...tableOf(data, cuts));
  if (cuts.size > 0) printNote(`The table is cut to ${[...cuts].join(', ')}. For all of it, add --json.`);
}

export function printArtifact(artifact: Artifact): void {
  const { type, data, taskRunId } = artifact;
  const fields = {
    Id: artifact.id,
    Key: artifact.key,
    Type: type,
    Description: artifact.description,
    'Link text': artifact.linkText,
    Created: localTime(artifact.created),
    Updated: localTime(artifact.updated),
    'Flow run': artifact.flowRunId && `${artifact.flowRunId} (${artifact.flowName})`,
    'Task run': taskRunId && `${taskRunId} (${artifact.taskRunName})`,
  };
  for (const [label, value] of Object.entries(fields)) {
    if (value) printLine(label.padEnd(13) + value.replace(/\s/g, ' '));
  }
  printLine('');
  if (type === 'table') printCutTable(data);
  else printLine(type === 'progress' ? `${String(data)}%` : String(data).replaceAll('\r\n', '\n'));
}
