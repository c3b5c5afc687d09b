import type { SyntaxPath } from './syntax.js';

export interface Edit {
  start: number;
  end: number;
  text?: string;
}

const isInsertion = ({ start, end }: Edit): number => Number(start === end);

/** An edit comes before those inside it, which are then dropped. */
const inOrder = (a: Edit, b: Edit): number => a.start - b.start || isInsertion(b) - isInsertion(a) || b.end - a.end;

/** Blanks each range and writes its text there. Line numbers are kept, and so are columns if the text fits. */
export function applyEdits(source: string, edits: readonly Edit[]): string {
  let result = '';
  let at = 0;
  for (const { start, end, text = '' } of edits.toSorted(inOrder)) {
    if (start < at) continue;
    const blank = source.slice(start, end).replace(/[^\n\r\u2028\u2029]+/g, (line) => ' '.repeat(line.length));
    const room = Math.min(text.length, blank.search(/[^ ]|$/));
    result += source.slice(at, start) + text + blank.slice(room);
    at = end;
  }
  return result + source.slice(at);
}

export const rangeOf = ({ node }: SyntaxPath): Edit => ({ start: node.start!, end: node.end! });

/** Blanks `path` apart from `parts`, which become the elements of an array between `open` and `close`. */
export function keepOnly(path: SyntaxPath, parts: SyntaxPath[], open: string, close: string): Edit[] {
  const { start, end } = rangeOf(path);
  const outermost = parts.filter((part) => !parts.some((outer) => outer.isAncestor(part)));
  const gaps = outermost.map((part, index) => ({
    start: outermost[index - 1]?.node.end ?? start,
    end: part.node.start!,
    text: index === 0 ? `${open}[` : ',',
  }));
  return [...gaps, { start: outermost.at(-1)!.node.end!, end, text: `]${close}` }];
}
