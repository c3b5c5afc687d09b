import { progressText } from '../../src/features/artifacts/progress-text.js';
import type { ArtifactSummary } from '../../src/features/artifacts/types.js';
import type { FlowRunDetails, StateSummary } from '../../src/features/flow-runs/types.js';
import { countStates, countsText, largeMaps, localTime, oneLine, stateText, wentWrong } from './format.js';

export type Change = { id: string; name: string; time: string } & (
  | { kind: 'flow' | 'subflow' | 'task'; state: StateSummary }
  | { kind: 'map'; counts: Record<string, number> }
  | ({ kind: 'progress' } & Pick<ArtifactSummary, 'progress' | 'description' | 'key' | 'taskRunId'>)
);

/** Turns successive snapshots of a run into what is new in each. */
export class Changes {
  private readonly reported = new Set<string>();

  upTo(run: FlowRunDetails): Change[] {
    const maps = largeMaps(run.taskRuns);
    const tasks = run.taskRuns.filter((task) => !maps.has(task.map?.id ?? '') || wentWrong(task));
    const change = (
      kind: 'flow' | 'subflow' | 'task',
      { id, name, state }: Pick<FlowRunDetails, 'id' | 'name' | 'state'>,
    ): Change => ({ kind, id, name, time: state.timestamp, state });
    const latest = (times: string[]): string => times.reduce((a, b) => (a > b ? a : b));
    const all: Change[] = [
      ...tasks.map((task) => change('task', task)),
      ...run.subflows.map((subflow) => change('subflow', subflow)),
      ...[...maps].map(([id, items]): Change => {
        const time = latest(items.map(({ state }) => state.timestamp));
        return { kind: 'map', id, name: items[0]!.taskName, time, counts: countStates(items) };
      }),
      ...run.artifacts.flatMap(({ id, progress, description, key, taskRunId, taskRunName, updated }): Change[] => {
        const name = taskRunName ?? run.name;
        if (progress === undefined) return [];
        return [{ kind: 'progress', id, name, time: updated, progress, description, key, taskRunId }];
      }),
      ...run.stateHistory.map((state) => change('flow', { ...run, state })),
    ];
    return all.filter((each) => this.isNew(each)).sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
  }

  private isNew(change: Change): boolean {
    const what = 'state' in change ? change.state.name : textOf(change);
    // A run that no worker has taken reads as Pending, and then records that state itself.
    const key = `${change.kind} ${change.id} ${what} ${what === 'Pending' ? '' : change.time}`;
    if (this.reported.has(key)) return false;
    this.reported.add(key);
    return true;
  }
}

function textOf(change: Change): string {
  if (change.kind === 'progress') return progressText(change);
  return change.kind === 'map' ? countsText(change.counts) : stateText(change.state);
}

const NOUNS = { flow: 'Flow run', subflow: 'Subflow run', task: 'Task run', map: 'Map of' };

export function changeLine(change: Change): string {
  const noun = change.kind === 'progress' ? NOUNS[change.taskRunId ? 'task' : 'flow'] : NOUNS[change.kind];
  return `${localTime(change.time).slice(11)} ${noun} '${oneLine(change.name)}' - ${textOf(change)}`;
}
