import { relative, sep } from 'node:path';
import { SplitError } from '../../../src/core/left-out.js';

export interface Position {
  file: string;
  line?: number;
}

export interface Refusal {
  at: Position;
  problem: string;
  /** The chain of uses from the flow to the problem. */
  chain: Position[];
  /** The chain of imports from the problem's line into a library. */
  beyond?: Position[];
  fix: string;
}

export function describePosition({ file, line }: Position): string {
  const shown = relative(process.cwd(), file);
  return `${shown.startsWith('..') ? file : shown}${line === undefined ? '' : `:${line}`}`;
}

const isInPackage = ({ file }: Position): boolean => file.includes(`${sep}node_modules${sep}`);

/** Moves a refusal that lies in a package to the user's last line on the way there. */
function atOwnLine(refusal: Refusal): Refusal {
  const { at, chain, beyond = [] } = refusal;
  const index = isInPackage(at) ? chain.findLastIndex((step) => !isInPackage(step)) : -1;
  if (index < 0) return refusal;
  return {
    ...refusal,
    at: chain[index]!,
    chain: chain.slice(0, index),
    beyond: [...chain.slice(index + 1), at, ...beyond],
  };
}

function describe({ at, problem, chain, beyond = [], fix }: Refusal): string {
  const steps = [...chain, at, ...beyond].map(describePosition).filter((step, index, all) => step !== all[index - 1]);
  const route = steps.length > 1 ? `\n  Reached through: ${steps.join(' -> ')}` : '';
  return `${describePosition(at)}: ${problem}${route}\n  Fix: ${fix}`;
}

const MOST_SHOWN = 50;

const byPosition = ({ at: a }: Refusal, { at: b }: Refusal): number =>
  a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0);

/** The error that lists `refusals`, for the flow of that name or for all that they concern. */
export function splitError(refusals: readonly Refusal[], flowName?: string): SplitError {
  const causes = new Map<string, string>();
  for (const refusal of refusals.map(atOwnLine).toSorted(byPosition)) {
    const cause = `${describePosition(refusal.at)} ${refusal.problem}`;
    if (!causes.has(cause)) causes.set(cause, describe(refusal));
  }
  const more = causes.size > MOST_SHOWN ? [`And ${causes.size - MOST_SHOWN} more.`] : [];
  const heading = `${flowName === undefined ? 'These flows' : `Flow "${flowName}"`} cannot run in Temporal's sandbox as written.`;
  return new SplitError([heading, ...[...causes.values()].slice(0, MOST_SHOWN), ...more].join('\n\n'));
}
