import * as jinja from '@huggingface/jinja';
import { messageOf, UsageError } from '../../../util/errors.js';

// The library parses. Its interpreter gives operators JavaScript's meaning, so it is not used. Its type declarations
// do not resolve under NodeNext, and its tree is not public, which is why its version is pinned.

interface Token {
  type: string;
  value: string;
  /** How many parentheses are open here. */
  depth?: number;
}

export type Identifier = { type: 'Identifier'; value: string };
export type Call = { type: 'CallExpression'; callee: Syntax; args: Syntax[] };
export type Member = { type: 'MemberExpression'; object: Syntax; property: Syntax; computed: boolean };
export type Binary = { type: 'BinaryExpression'; operator: Token; left: Syntax; right: Syntax };
export type Loop = { type: 'For'; loopvar: Syntax; iterable: Syntax; body: Syntax[]; defaultBlock: Syntax[] };

export type Syntax =
  | Identifier
  | Call
  | Member
  | Binary
  | Loop
  | { type: 'StringLiteral'; value: string }
  | { type: 'IntegerLiteral' | 'FloatLiteral'; value: number }
  | { type: 'ArrayLiteral' | 'TupleLiteral'; value: Syntax[] }
  | { type: 'ObjectLiteral'; value: Map<Syntax, Syntax> }
  | { type: 'UnaryExpression'; operator: Token; argument: Syntax }
  | { type: 'FilterExpression'; operand: Syntax; filter: Identifier | Call }
  | { type: 'SelectExpression'; lhs: Syntax; test: Syntax }
  | { type: 'Ternary'; condition: Syntax; trueExpr: Syntax; falseExpr: Syntax }
  | { type: 'SliceExpression'; start?: Syntax; stop?: Syntax; step?: Syntax }
  | { type: 'KeywordArgumentExpression'; key: Identifier; value: Syntax }
  | { type: 'SpreadExpression' | 'KeywordSpreadExpression'; argument: Syntax }
  | { type: 'If'; test: Syntax; body: Syntax[]; alternate: Syntax[] }
  | { type: 'Set'; assignee: Syntax; value: Syntax | null; body: Syntax[] }
  | { type: 'Macro'; name: Identifier; args: Syntax[]; body: Syntax[] }
  | { type: 'CallStatement'; call: Call; callerArgs: Syntax[] | null; body: Syntax[] }
  | { type: 'FilterStatement'; filter: Identifier | Call; body: Syntax[] }
  | { type: 'Comment' | 'Break' | 'Continue' };

const { tokenize, parse } = jinja as unknown as {
  tokenize(source: string): Token[];
  parse(tokens: Token[]): { body: Syntax[] };
};

const isWord = (token: Token | undefined, word: string): boolean =>
  token?.type === 'Identifier' && token.value === word;

/** Where the argument ends that a test has without parentheses, as in `is divisibleby 3`. */
function endOfBareArgument(tokens: Token[], start: number): number {
  const first = tokens[start];
  if (!first || !/Literal|Identifier|Open(Square|Curly)/.test(first.type)) return start;
  if (['and', 'or', 'if', 'else', 'is', 'in', 'not'].some((word) => isWord(first, word))) return start;
  let open = 0;
  for (let at = start; at < tokens.length; at++) {
    const { type } = tokens[at]!;
    if (type.startsWith('Open')) open++;
    if (type.startsWith('Close')) open--;
    const goesOn = type === 'Dot' || /^(Dot|OpenSquareBracket|OpenParen)$/.test(tokens[at + 1]?.type ?? '');
    if (open === 0 && !goesOn) return at + 1;
  }
  return start;
}

/** The parser takes no arguments for a test, so `is not NAME` becomes a filter of that name. Both bind alike. */
function testsAsFilters(written: Token[]): Token[] {
  const tokens = [...written];
  for (let at = 1; at < tokens.length; at++) {
    if (!isWord(tokens[at], 'is') || tokens[at - 1]!.type === 'Dot') continue;
    const words = tokens.slice(at, at + (isWord(tokens[at + 1], 'not') ? 3 : 2));
    if (words.at(-1)!.type !== 'Identifier') continue;
    const name = words.map(({ value }) => value).join(' ');
    tokens.splice(at, words.length, { type: 'Pipe', value: '|' }, { type: 'Identifier', value: name });
    const end = endOfBareArgument(tokens, at + 2);
    if (end === at + 2) continue;
    tokens.splice(end, 0, { type: 'CloseParen', value: ')' });
    tokens.splice(at + 2, 0, { type: 'OpenParen', value: '(' });
  }
  return tokens;
}

/** The lexer takes a `+` or `-` after a mapping for a sign. The parser finds signs by itself. */
const withoutSigns = (tokens: Token[]): Token[] =>
  tokens.map((token) => (token.type === 'UnaryOperator' ? { ...token, type: 'AdditiveBinaryOperator' } : token));

function withDepths(tokens: Token[]): Token[] {
  let depth = 0;
  return tokens.map((token) => {
    if (token.type === 'OpenParen') depth++;
    if (token.type === 'CloseParen') depth--;
    return { ...token, depth };
  });
}

export function parseTemplate(source: string): Syntax[] {
  try {
    return parse(withDepths(testsAsFilters(withoutSigns(tokenize(source))))).body;
  } catch (error) {
    const cause = error instanceof TypeError ? 'it ends too early' : messageOf(error).replace(/\.$/, '');
    throw new UsageError(`The template is not valid (${cause}). Check that each {{ and {% is complete and closed.`);
  }
}

const isComparison = ({ operator }: Binary): boolean => operator.type === 'ComparisonBinaryOperator';

/** Whether the node is the second link of `a < b < c`. The tree of `(a < b) < c` has the same shape. */
export function isChained(node: Binary): node is Binary & { left: Binary } {
  const { left, operator } = node;
  if (left.type !== 'BinaryExpression') return false;
  return isComparison(node) && isComparison(left) && left.operator.depth === operator.depth;
}

/** What stands after a `|` or an `is`. */
export function filterCallOf(filter: Identifier | Call) {
  const [callee, args] = filter.type === 'Identifier' ? [filter, []] : [filter.callee, filter.args];
  if (callee.type !== 'Identifier') {
    throw new UsageError("An attribute cannot follow a filter's arguments. Put parentheses around what it belongs to.");
  }
  const [, is, not, name = ''] = /^(is )?(not )?(.*)$/.exec(callee.value)!;
  return { kind: is ? ('test' as const) : ('filter' as const), negated: not !== undefined, name, args };
}
