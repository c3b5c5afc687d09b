import {
  Composer,
  isCollection,
  isScalar,
  Lexer,
  LineCounter,
  Parser,
  visit,
  type CST,
  type Document,
  type YAMLError,
} from 'yaml';
import { ProjectError, type FilePosition, type Diagnostics } from '../problems.js';
import { tooDeep, TreeBuilder } from './build-tree.js';
import { PROJECT_YAML, type YamlDialect } from './dialect.js';
import { readText } from './read-text.js';
import type { Node } from './tree.js';
import { hideTemplates, revealTemplates } from './unquoted-templates.js';

interface Parsed {
  documents: Document.Parsed[];
  placeOf(offset: number): FilePosition;
}

function parse(text: string, file: string, dialect: YamlDialect): Parsed {
  const lines = new LineCounter();
  const placeOf = (offset: number): FilePosition => ({ file, line: lines.linePos(offset).line });
  const parser = new Parser(lines.addNewLine);
  const tokens: CST.Token[] = [];
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    tokens.push(...parser.next(lexeme));
    // Checked while reading, since the composer recurses.
    if (parser.stack.length > dialect.maxDepth + 3) throw tooDeep(placeOf(parser.offset), dialect);
  }
  tokens.push(...parser.end());
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false, merge: false });
  return { documents: [...composer.compose(tokens, true, text.length)], placeOf };
}

/** The parser's messages are about its grammar. These say what to change, judging by the line as well. */
function describeSyntaxError(error: YAMLError, line: string): [message: string, fix: string] {
  if (error.code === 'TAB_AS_INDENT' || /^ *\t/.test(line)) return ['This line is indented with a tab.', 'Use spaces.'];
  const reserved = /(?:^\s*-|:)\s+([*@`%])(?![\w-]+\s*$)/.exec(line)?.[1];
  if (reserved) return [`An unquoted value cannot start with ${reserved}.`, 'Put the value in quotes.'];
  if (error.code === 'BAD_DQ_ESCAPE') {
    return ['Inside double quotes a backslash starts an escape.', 'Use single quotes, or write / in a path.'];
  }
  if (error.code === 'BLOCK_AS_IMPLICIT_KEY') {
    const fix = 'Put a value that holds ": " in quotes, and indent the next line like the keys beside it.';
    return ['This value runs into another key.', fix];
  }
  const message = `This is not valid YAML: ${revealTemplates(error.message).replace(/\.?$/, '.')}`;
  return [message, 'Check the indentation, colons, quotes and brackets here and on the line above.'];
}

function isClean(document: Document.Parsed): boolean {
  let clean = document.errors.length === 0;
  visit(document, {
    Pair(_, { key }) {
      if (isCollection(key)) clean = false;
    },
  });
  return clean;
}

/** Text copied from a web page is indented with no-break spaces, which YAML would take as part of a key. */
const plainSpaces = (text: string): string =>
  text.replace(/^[ \u00a0-]*(?:[\w.-]+:[ \u00a0]+)?/gm, (start) => start.replaceAll('\u00a0', ' '));

/** Editors allow `//` lines in JSON, which YAML would read as part of the next key. */
function withoutJsonComments(text: string): string {
  const stripped = text.replace(/^[ \t]*\/\/.*/gm, '');
  return /^\s*[[{]/.test(stripped) ? stripped : text;
}

const isEmpty = ({ contents }: Document.Parsed): boolean =>
  !contents || (isScalar(contents) && contents.type === 'PLAIN' && !contents.source);

function buildTree(text: string, file: string, problems: Diagnostics, dialect: YamlDialect): Node | undefined {
  const lines = text.split('\n');
  const conflict = lines.findIndex((line) => line.startsWith('<<<<<<< ')) + 1;
  if (conflict) return problems.error({ file, line: conflict }, 'A merge conflict starts here.', 'Resolve it.');
  if (/^\s*```/.test(text))
    return problems.error({ file, line: 1 }, 'This is a Markdown fence.', 'Remove both ``` lines.');

  let parsed: Parsed | undefined;
  try {
    parsed = parse(text, file, dialect);
  } catch (error) {
    if (!text.includes('{{')) throw error;
  }
  const asWritten = parsed?.documents.every(isClean) ? parsed : undefined;
  const { documents, placeOf } = asWritten ?? parse(hideTemplates(text), file, dialect);
  const errors = documents.flatMap((document) => document.errors).sort((a, b) => a.pos[0] - b.pos[0]);
  const tabs = errors.filter(({ code }) => code === 'TAB_AS_INDENT');
  let previous: number | undefined;
  for (const error of tabs.length > 0 ? tabs : errors) {
    const line = placeOf(error.pos[0]).line!;
    // After one syntax error, the parser reports false ones in the lines that follow.
    const isEcho = previous !== undefined && (line <= previous + 1 || error.code === 'UNEXPECTED_TOKEN');
    if (!isEcho) problems.error({ file, line }, ...describeSyntaxError(error, lines[line - 1] ?? ''));
    previous = line;
  }
  if (errors.length > 0) return undefined;

  const [first, second] = documents.filter((document) => !isEmpty(document));
  if (second) {
    const fix = 'Only one is read. Merge the two into one, or move this one to another file.';
    return problems.error(placeOf(second.range[0]), 'A second document starts here.', fix);
  }
  const at = { ...placeOf(first?.contents?.range[0] ?? 0), key: file };
  return new TreeBuilder(placeOf, problems, dialect, !asWritten).build(first?.contents ?? null, at);
}

function reported(error: unknown, problems: Diagnostics): undefined {
  if (!(error instanceof ProjectError)) throw error;
  for (const problem of error.problems) problems.error(problem, problem.message, problem.fix);
}

/** Reads YAML, and so JSON. It gives `undefined`, with the reasons in `problems`, when nothing can be made of it. */
export function parseYaml(text: string, file: string, problems: Diagnostics, dialect = PROJECT_YAML): Node | undefined {
  try {
    return buildTree(withoutJsonComments(plainSpaces(text)), file, problems, dialect);
  } catch (error) {
    return reported(error, problems);
  }
}

export async function readYamlTree(file: string, problems: Diagnostics, name = file): Promise<Node | undefined> {
  const text = await readText(file, name).catch((error: unknown) => reported(error, problems));
  return text === undefined ? undefined : parseYaml(text, name, problems);
}
