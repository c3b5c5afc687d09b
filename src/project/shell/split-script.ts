import { StepError } from '../run-program.js';

interface ScriptLine {
  text: string;
  words: string[];
  /** Whether it pipes, redirects, chains or substitutes, which only a shell can do. */
  needsShell: boolean;
}

const WORD = String.raw`(?:[^\s'"\\]|\\[^]|\\$|'[^']*'|"(?:[^"\\]|\\[^])*")+`;
const TOKEN = new RegExp(String.raw`(\n)|[^\S\n]+|\\\n|#.*|(${WORD})`, 'y');
const QUOTING = /\\([^])|'([^']*)'|"((?:[^"\\]|\\[^])*)"/g;

// `pip install a>=1` is not among these: a redirection counts only when it starts a word.
const OPERATOR = /^(\|\|?|&&?|\d?>.*|<.*|&>.*)$|;$|&&|\|\|/;

function unquote(word: string): string {
  return word.replace(QUOTING, (_, escaped?: string, single?: string, double?: string) => {
    const text = escaped ?? single ?? double!.replace(/\\\n|\\(["\\])/g, '$1');
    return escaped === '\n' ? '' : text;
  });
}

function needsShell(word: string): boolean {
  const outsideSingleQuotes = word.replace(QUOTING, (all, _, __, double?: string) => (double ? all : '_'));
  const bare = word.replace(QUOTING, '_');
  return OPERATOR.test(bare) || /(?<!\\)(\$\(|`)/.test(outsideSingleQuotes);
}

/** Splits a script into commands and words by a shell's quoting rules, and by nothing else of a shell. */
export function splitScript(script: string): ScriptLine[] {
  const lines: ScriptLine[] = [];
  let line: ScriptLine = { text: '', words: [], needsShell: false };
  for (TOKEN.lastIndex = 0; TOKEN.lastIndex < script.length;) {
    const match = TOKEN.exec(script);
    if (!match) throw new StepError('The script has a quote that is never closed. Close it, or put \\ before it.');
    const [text, newline, word] = match;
    if (newline) {
      lines.push(line);
      line = { text: '', words: [], needsShell: false };
      continue;
    }
    line.text += text;
    if (word === undefined) continue;
    line.words.push(unquote(word));
    line.needsShell ||= needsShell(word);
  }
  return [...lines, line].filter(({ words }) => words.length > 0);
}
