import type { Artifact } from '../../src/features/artifacts/types.js';
import type { Json, JsonObject } from '../../src/util/json.js';
import { localTime } from '../flow-runs/format.js';
import { type Cell, printLine, printTable } from '../output.js';

const cellOf = (value: Json | undefined): Cell => (typeof value === 'object' && value ? JSON.stringify(value) : value);

/** The header and rows of a table in any of its three forms. A list of lists has its columns numbered. */
export function tableOf(data: Json): [header: string[], rows: Cell[][]] {
  if (!Array.isArray(data)) {
    const columns = Object.values(data as Record<string, Json[]>);
    const length = columns.reduce((most, column) => Math.max(most, column.length), 0);
    const rows = Array.from({ length }, (_, index) => columns.map((column) => cellOf(column[index])));
    return [Object.keys(data as JsonObject), rows];
  }
  const rows = data.map((row) => new Map(Object.entries(row ?? {}) as [string, Json][]));
  const header = [...new Set(rows.flatMap((row) => [...row.keys()]))];
  return [header, rows.map((row) => header.map((name) => cellOf(row.get(name))))];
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
  if (type === 'table') printTable(...tableOf(data));
  else printLine(type === 'progress' ? `${String(data)}%` : String(data).replaceAll('\r\n', '\n'));
}
