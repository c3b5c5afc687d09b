import type { StateSummary, TaskRunDetails, RunTiming } from '../../src/features/flow-runs/types.js';

/** Up to this many items, a map's runs are shown one by one. */
const SMALL_MAP = 20;

export function localTime(iso: string): string {
  const time = new Date(iso);
  return new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace('T', ' ');
}

export function duration({ durationSeconds: seconds }: RunTiming): string {
  if (seconds === undefined) return '';
  if (seconds < 1) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 100) return `${seconds.toFixed(1)} s`;
  return seconds < 6000 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export const oneLine = (text = ''): string => text.replace(/\s+/g, ' ').replace(/^(.{199}).{2,}$/u, '$1…');

export const stateText = ({ name, message }: StateSummary): string => (message ? `${name}: ${oneLine(message)}` : name);

/** The items of each map that is too large to show item by item, by the map's id. */
export function largeMaps(taskRuns: TaskRunDetails[]): Map<string, TaskRunDetails[]> {
  const maps = new Map<string, TaskRunDetails[]>();
  for (const run of taskRuns) {
    if (!run.map || run.map.size <= SMALL_MAP) continue;
    const items = maps.get(run.map.id) ?? [];
    maps.set(run.map.id, items);
    items.push(run);
  }
  return maps;
}

/** How many of `runs` are in each state, by its name. */
export function countStates(runs: { state: StateSummary }[]): Record<string, number> {
  const counts = new Map<string, number>();
  for (const { state } of runs) counts.set(state.name, (counts.get(state.name) ?? 0) + 1);
  return Object.fromEntries(counts);
}

export const countsText = (counts: Record<string, number>): string =>
  Object.entries(counts)
    .map(([name, count]) => `${count} ${name}`)
    .join(', ');

export const wentWrong = ({ state }: TaskRunDetails): boolean => state.type === 'FAILED' || state.type === 'CRASHED';
