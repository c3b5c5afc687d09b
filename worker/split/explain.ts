import type { Reach } from './reach.js';
import type { Position, Refusal } from './refusal.js';
import { moduleOf, unitOf } from './source-module.js';
import type { Path } from './syntax.js';

export const positionOf = (path: Path): Position => ({ file: moduleOf(path).file, line: path.node.loc?.start.line });

/** The line in each declaration, from a flow onward, that leads to `path`. */
export function chainTo(path: Path, reach: Reach): Position[] {
  const chain: Position[] = [];
  const seen = new Set<Path>();
  let unit = unitOf(path).node;
  for (let step: Path | undefined = path; step && !seen.has(step); step = reach.kept.get(step.node)?.cause) {
    seen.add(step);
    if (unitOf(step).node !== unit) chain.unshift(positionOf(step));
    unit = unitOf(step).node;
  }
  return chain;
}

export const refusalAt = (path: Path, reach: Reach, problem: string, fix: string): Refusal => ({
  at: positionOf(path),
  chain: chainTo(path, reach),
  problem,
  fix,
});

/** The start of the code at `path`, for a message. */
export function excerptOf(path: Path): string {
  const text = moduleOf(path).source.slice(path.node.start!, path.node.end!);
  const start = text.split(/\r?\n/)[0]!.slice(0, 60);
  return `\`${start}${start === text ? '' : '…'}\``;
}
