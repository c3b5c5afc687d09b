import { InvalidSettingsError, type ProblemPath } from '../../util/validation/problems.js';
import type { Diagnostics } from '../problems.js';
import { hasPending, nearest, type Node } from '../yaml/tree.js';
import { snakeCase } from './key-case.js';

const DEPLOYMENT_PATHS: Record<string, ProblemPath> = {
  workPoolName: ['work_pool', 'name'],
  workQueueName: ['work_pool', 'work_queue_name'],
  jobVariables: ['work_pool', 'job_variables'],
  pullSteps: ['pull'],
};

/** Puts the problems that a validator found at their lines, except in values that are not known yet. */
export function reportSettings(error: unknown, node: Node, problems: Diagnostics): undefined {
  if (!(error instanceof InvalidSettingsError)) throw error;
  for (const { path, message } of error.problems) {
    const [first, ...rest] = path;
    const head = typeof first === 'string' ? (DEPLOYMENT_PATHS[first] ?? [snakeCase(first)]) : path.slice(0, 1);
    const written = nearest(node, path);
    const culprit = written === node ? nearest(node, [...head, ...rest]) : written;
    if (culprit !== node && hasPending(culprit)) continue;
    const key =
      culprit === node ? (head.at(-1) ?? node.at.key) : [...head, ...rest].findLast((step) => typeof step === 'string');
    problems.errorFrom(culprit.at, message, `"${key ?? culprit.at.key}": `);
  }
}
