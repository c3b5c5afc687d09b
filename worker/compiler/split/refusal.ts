import { relative } from 'node:path';
import { brandError, TenutoError } from '../../../src/util/errors.js';

/** Code that would not mean the same in the sandbox as it does in Node. */
export class SplitError extends TenutoError {}
brandError(SplitError, 'SplitError');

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

function describe({ at, problem, chain, beyond = [], fix }: Refusal): string {
  const steps = [...chain, at, ...beyond].map(describePosition).filter((step, index, all) => step !== all[index - 1]);
  const route = steps.length > 1 ? `\n  Reached through: ${steps.join(' -> ')}` : '';
  return `${describePosition(at)}: ${problem}${route}\n  Fix: ${fix}`;
}

const MOST_SHOWN = 20;

const byPosition = ({ at: a }: Refusal, { at: b }: Refusal): number =>
  a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0);

export function splitError(refusals: readonly Refusal[]): SplitError {
  const lines = [...new Set(refusals.toSorted(byPosition).map(describe))];
  const more = lines.length > MOST_SHOWN ? [`And ${lines.length - MOST_SHOWN} more.`] : [];
  const heading = "These flows cannot run in Temporal's sandbox as written.";
  return new SplitError([heading, ...lines.slice(0, MOST_SHOWN), ...more].join('\n\n'));
}
