import { matchesPatterns } from '../match.js';
import { stateEvent, stateEventName } from '../state-events.js';
import type { EventOrigin, StateChange, TenutoEvent } from '../types.js';
import { defaultStateName, type StateType } from '../../../core/states/state.js';

/** Stored by position, so a new type goes at the end. */
const TYPES: readonly (StateType | undefined)[] = [
  undefined,
  'SCHEDULED',
  'PENDING',
  'RUNNING',
  'PAUSED',
  'CANCELLING',
  'COMPLETED',
  'FAILED',
  'CANCELLED',
  'CRASHED',
];
const NAMES = TYPES.map((type) => type && defaultStateName(type));

type Rest = Pick<Partial<StateChange>, 'id' | 'name' | 'message'>;

/** `task` is the id of a task run without the group's prefix, or null for the flow run. */
type Row = [
  ms: number,
  type: number,
  from: number,
  runCount: number,
  task: string | null,
  taskRunName: string,
  rest?: Rest,
];

/** The state changes of one flow run or of one call's task runs. A map has many, so each is a row of some 40 bytes. */
export interface PackedChanges {
  run: EventOrigin;
  start: number;
  idPrefix: string;
  taskName?: string;
  changes: Row[];
}

export const startPacking = (run: EventOrigin, { at, taskRun }: StateChange): PackedChanges => ({
  run,
  start: at,
  idPrefix: taskRun?.id.slice(0, taskRun.id.lastIndexOf('.') + 1) ?? '',
  taskName: taskRun?.taskName,
  changes: [],
});

export function pack({ start, idPrefix, changes }: PackedChanges, change: StateChange): void {
  const { id, at, name, message, from, runCount, taskRun } = change;
  const type = TYPES.indexOf(change.type);
  const row: Row = [
    at - start,
    type,
    TYPES.indexOf(from),
    runCount,
    taskRun?.id.slice(idPrefix.length) ?? null,
    taskRun?.name ?? '',
  ];
  if (id !== undefined || message !== undefined || name !== NAMES[type]) row.push({ id, name, message });
  changes.push(row);
}

export function unpackChanges(
  { run, start, idPrefix, taskName, changes }: PackedChanges,
  names: string[],
): TenutoEvent[] {
  return changes.flatMap(([ms, type, from, runCount, task, taskRunName, rest]) => {
    const name = rest?.name ?? NAMES[type]!;
    if (!matchesPatterns(names, stateEventName(task !== null, name))) return [];
    const taskRun = task === null ? undefined : { id: idPrefix + task, name: taskRunName, taskName: taskName! };
    return stateEvent(run, { ...rest, at: start + ms, type: TYPES[type]!, name, from: TYPES[from], runCount, taskRun });
  });
}
