import type { Command } from 'commander';
import type { FlowRunFilter } from '../../src/features/flow-runs/types.js';
import { timeOption } from '../event-options.js';
import { collect } from '../repeated-option.js';

export interface FilterFlags {
  flow?: string;
  state?: string[];
  tag?: string[];
  deployment?: string;
  since?: string;
  until?: string;
}

export const withFilterFlags = (command: Command): Command =>
  command
    .option('--flow-name, --flow <name>', 'only runs of this flow')
    .option('--state <state>', 'only runs in this state, by type or name (repeatable)', collect)
    .option('--tag <tag>', 'only runs with this tag (repeatable)', collect)
    .option('--deployment <flow/name>', 'only runs of this deployment')
    .option('--since <time>', 'only runs that started at or after this time, or this long ago (600, PT10M)')
    .option('--until <time>', 'only runs that started at or before this time, or this long ago');

export function filterOf({ flow: flowName, state, tag: tags, deployment, since, until }: FilterFlags): FlowRunFilter {
  return { flowName, state, tags, deployment, since: timeOption(since), until: timeOption(until) };
}
