/* A value that is left out throws on any use but a test, such as `if (value)`, which no object can notice. */
import { LEFT_OUT_GLOBAL } from '../../../src/core/left-out.js';
import { type Edit, rangeOf } from './edits.js';
import { slotOf } from './patterns.js';
import type { Reach } from './reach.js';
import { moduleOf, type SourceModule } from './source-module.js';
import { bindingOf, isMember, isWrapper, keyOf, type SyntaxPath } from './syntax.js';

/** Whether only the truth, the type or the identity of `path` is asked for. */
function isTested(path: SyntaxPath): boolean {
  const parent = path.parentPath!;
  if (isWrapper(parent)) return isTested(parent);
  if (parent.isLogicalExpression()) return path.key === 'left' || isTested(parent);
  if (parent.isUnaryExpression()) return /^(!|typeof)$/.test(parent.node.operator);
  if (parent.isBinaryExpression()) return /^[!=]==?$/.test(parent.node.operator);
  return path.key === 'test' || path.key === 'discriminant';
}

/** The name of the property or export that `path` reads, now or through a destructuring. */
function keyReadBy(path: SyntaxPath): string | undefined {
  if (isMember(path)) return keyOf(path);
  const binding = path.isIdentifier() ? bindingOf(path) : undefined;
  return binding && slotOf(binding).keys.at(-1);
}

/** Makes each test of a property throw if the value is left out. Only properties with one of `keys` can be. */
export function guardTests(reach: Reach, keys: ReadonlySet<string | undefined>): [SourceModule, Edit][] {
  if (keys.size === 0) return [];
  return [...reach.kept.values()].flatMap(({ path }): [SourceModule, Edit][] => {
    if (!keys.has(keyReadBy(path)) || !isTested(path)) return [];
    const { start, end } = rangeOf(path);
    return [
      [moduleOf(path), { start, end: start, text: ` ${LEFT_OUT_GLOBAL}.tested(` }],
      [moduleOf(path), { start: end, end, text: ')' }],
    ];
  });
}
