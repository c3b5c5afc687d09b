import { type Check, defineCheck, either, listOf, text, wholeNumber } from '../../util/validation/checks.js';
import { checkOptions } from '../../util/validation/options.js';
import { MORE_TAGS } from '../../core/runs/fit-keywords.js';
import { STATE_TYPES } from '../../core/states/state.js';
import { isFinal } from './times.js';
import type { FlowRunFilter, FlowRunSummary } from './types.js';

const date = defineCheck('a valid Date', (value) => value instanceof Date && !Number.isNaN(value.getTime()));
const count = defineCheck(wholeNumber(0).expected, (value) => value === Infinity || wholeNumber(0).accepts(value));

const CHECKS: Record<keyof FlowRunFilter, Check> = {
  flowName: text,
  state: either(text, listOf(text)),
  tags: listOf(text),
  deployment: text,
  since: date,
  until: date,
  limit: count,
  offset: count,
};

export const checkFilter = (filter: FlowRunFilter): void => checkOptions(filter, CHECKS, 'flowRuns.list()');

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

/** As much of the start of `text` as may go into a query. */
export const plainStartOf = (text: string): string => /^[\w./@:-]{0,100}/.exec(text)![0];

/** A visibility query that finds at least the matching runs. `matches` then filters them exactly. */
export function narrowingQuery(filter: FlowRunFilter, hasSearchAttributes: boolean): string {
  const { flowName, deployment, tags = [], since } = filter;
  const equals = (name: string, value?: string): string[] =>
    value && PLAIN.test(value) ? [`${name} = '${value}'`] : [];
  const clauses = ["ExecutionStatus != 'ContinuedAsNew'", ...equals('WorkflowType', flowName)];
  // An execution's own start time says little, since a run may have rolled over.
  if (since && /^2\d{3}-/.test(since.toISOString()) && since.getTime() < Date.now()) {
    clauses.push(`(ExecutionStatus = 'Running' OR CloseTime >= '${since.toISOString()}')`);
  }
  if (!hasSearchAttributes) return clauses.join(' AND ');
  clauses.push(...equals('TenutoDeployment', deployment));
  const hasTags = tags.flatMap((tag) => equals('TenutoTags', tag));
  if (hasTags.length > 0) clauses.push(`(${hasTags.join(' AND ')} OR TenutoTags = '${MORE_TAGS}')`);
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
