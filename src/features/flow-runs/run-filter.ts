import { UsageError } from '../../util/errors.js';
import { STATE_TYPES } from '../../core/states/state.js';
import { rejectUnknownKeys } from '../../util/suggest.js';
import { isFinal } from './times.js';
import type { FlowRunFilter, FlowRunSummary } from './types.js';

const isText = (value: unknown): boolean => typeof value === 'string';
const isTexts = (value: unknown): boolean => Array.isArray(value) && value.every(isText);
const isDate = (value: unknown): boolean => value instanceof Date && !Number.isNaN(value.getTime());
const isCount = (value: unknown): boolean => (Number.isInteger(value) || value === Infinity) && (value as number) >= 0;

const CHECKS: Record<keyof FlowRunFilter, [wanted: string, holds: (value: unknown) => boolean]> = {
  flowName: ['a string', isText],
  state: ['a string or a list of strings', (value) => isText(value) || isTexts(value)],
  tags: ['a list of strings', isTexts],
  deployment: ['a string', isText],
  since: ['a valid Date', isDate],
  until: ['a valid Date', isDate],
  limit: ['a whole number, 0 or more', isCount],
  offset: ['a whole number, 0 or more', isCount],
};

export function checkFilter(filter: FlowRunFilter): void {
  rejectUnknownKeys(filter, Object.keys(CHECKS), 'flowRuns.list()');
  for (const [key, [wanted, holds]] of Object.entries(CHECKS)) {
    const value = filter[key as keyof FlowRunFilter];
    if (value !== undefined && !holds(value)) throw new UsageError(`flowRuns.list(): "${key}" must be ${wanted}.`);
  }
}

const wantedStates = ({ state = [] }: FlowRunFilter): string[] => [state].flat().map((word) => word.toUpperCase());

/** The time by which a run is filtered and shown. */
export const timeOf = ({ startTime, state }: FlowRunSummary): string =>
  startTime ?? state.scheduledTime ?? state.timestamp;

export function matches(run: FlowRunSummary, filter: FlowRunFilter): boolean {
  const { flowName = run.flowName, deployment = run.deployment, tags = [], since, until } = filter;
  const states = wantedStates(filter);
  const time = new Date(timeOf(run));
  return (
    run.flowName === flowName &&
    run.deployment === deployment &&
    tags.every((tag) => run.tags.includes(tag)) &&
    (states.length === 0 || states.includes(run.state.type) || states.includes(run.state.name.toUpperCase())) &&
    !(since && time < since) &&
    !(until && time > until)
  );
}

/** Text that means itself in a query on every kind of server. Other text is compared here, and never sent. */
const PLAIN = /^[\w./@:-]{1,200}$/;

/** A visibility query that finds at least the matching runs. `matches` then filters them exactly. */
export function narrowingQuery(filter: FlowRunFilter, hasSearchAttributes: boolean): string {
  const { flowName, deployment, tags = [], since } = filter;
  const equals = (name: string, text?: string): string[] => (text && PLAIN.test(text) ? [`${name} = '${text}'`] : []);
  const clauses = ["ExecutionStatus != 'ContinuedAsNew'", ...equals('WorkflowType', flowName)];
  // An execution's own start time says little, since a run may have rolled over.
  if (since && /^2\d{3}-/.test(since.toISOString()) && since.getTime() < Date.now()) {
    clauses.push(`(ExecutionStatus = 'Running' OR CloseTime >= '${since.toISOString()}')`);
  }
  if (!hasSearchAttributes) return clauses.join(' AND ');
  clauses.push(...equals('TenutoDeployment', deployment), ...tags.flatMap((tag) => equals('TenutoTags', tag)));
  const states = wantedStates(filter).map(stateClause);
  if (states.length > 0 && !states.includes(undefined)) clauses.push(`(${states.join(' OR ')})`);
  return clauses.join(' AND ');
}

function stateClause(word: string): string | undefined {
  const type = STATE_TYPES.find((known) => known === word);
  if (!type) return undefined;
  // A run that was ended from outside, or that no worker has taken, could not record its state.
  if (type === 'CRASHED')
    return "TenutoState = 'CRASHED' OR ExecutionStatus = 'Terminated' OR ExecutionStatus = 'TimedOut'";
  if (type === 'CANCELLED') return "TenutoState = 'CANCELLED' OR ExecutionStatus = 'Canceled'";
  return isFinal({ type }) ? `TenutoState = '${type}'` : "ExecutionStatus = 'Running'";
}
