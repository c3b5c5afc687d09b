import type { Reach } from './reach.js';
import { describePosition, type Position, type Refusal } from './refusal.js';
import { isLarge } from './relevance.js';
import { moduleOf, unitOf } from './source-module.js';
import type { SyntaxPath } from './syntax.js';

export const positionOf = (path: SyntaxPath): Position => ({
  file: moduleOf(path).file,
  line: path.node.loc?.start.line,
});

/** The chain of uses from a flow to `path`, with one expression for each top-level statement on the way. */
export function routeTo(path: SyntaxPath, reach: Reach): SyntaxPath[] {
  const route = [path];
  const seen = new Set<SyntaxPath>();
  for (let step: SyntaxPath | undefined = path; step && !seen.has(step); step = reach.kept.get(step.node)?.cause) {
    seen.add(step);
    if (unitOf(step).node !== unitOf(route[0]!).node) route.unshift(step);
  }
  return route;
}

export const chainTo = (path: SyntaxPath, reach: Reach): Position[] =>
  routeTo(path, reach).slice(0, -1).map(positionOf);

const IF_INLINED =
  ' If this line is from a library that a bundler inlined, have the bundler leave packages out: a flow may then use more of them.';

export function refusalAt(path: SyntaxPath, reach: Reach, problem: string, fix: string): Refusal {
  const refusal = explainRefusal(path, reach, problem, fix);
  return isLarge(moduleOf(path)) ? { ...refusal, fix: refusal.fix + IF_INLINED } : refusal;
}

function explainRefusal(path: SyntaxPath, reach: Reach, problem: string, fix: string): Refusal {
  const refusal = { at: positionOf(path), chain: chainTo(path, reach), problem, fix };
  const changer = routeTo(path, reach)
    .map(unitOf)
    .find(({ node }) => reach.keptForChanging.has(node));
  if (!changer) return refusal;
  const state = `\`${reach.keptForChanging.get(changer.node)}\``;
  const where = describePosition(positionOf(changer));
  return {
    ...refusal,
    problem: `${problem} That is because it reads ${state}, which the top-level statement at ${where} changes.`,
    fix:
      `Work ${state} out in a task and return it, or pass it to the flow as a parameter. ` +
      'If a library only reads it there, give the library a copy.',
  };
}

/** The start of the code at `path`, for a message. */
export function excerptOf(path: SyntaxPath): string {
  const text = moduleOf(path).source.slice(path.node.start!, path.node.end!);
  const start = text.split(/\r?\n/)[0]!.slice(0, 60);
  return `\`${start}${start === text ? '' : '…'}\``;
}
