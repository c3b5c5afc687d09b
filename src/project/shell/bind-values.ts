import { StepError } from '../run-program.js';
import { guardCommand, isShell, requirePlainValues } from './guard-command.js';
import { hasSlot, SLOT, type ScriptValues } from './slots.js';

/** The script, or a `$(…)`, `(…)` or backquoted part of it. */
interface Frame {
  closer: string;
  quote: '' | '"' | "'";
  words: string[];
  word: string;
}

export const valueVariable = (index: number | string): string => `TENUTO_VALUE_${index}`;

const TOKEN = /\ufdd0\d+\ufdd1|\$\(|<<-?[ \t]*(['"\\]?)([A-Za-z_]\w*)['"]?|[<>]&|[^]/y;
const expansion = (slots: string): string => slots.replace(SLOT, (_, index: string) => `\${${valueVariable(index)}}`);

/**
 * Writes each slot of a shell script as an environment variable, quoted to suit where it stands. A shell does not
 * parse what a variable expands to, so a value stays data even where this reading of the script is wrong.
 */
export function bindValues(script: string, slots: ScriptValues): string {
  if (!hasSlot(script)) return script;
  for (const [arithmetic] of script.matchAll(/\(\([^]*?\)\)/g)) requirePlainValues(arithmetic, slots);
  const frames: Frame[] = [{ closer: '', quote: '', words: [], word: '' }];
  const hereDocuments: { end: string; isQuoted: boolean }[] = [];
  let bound = '';
  let at = 0;

  const take = (end: number): string => {
    const start = at;
    at = end < 0 ? script.length : end;
    return script.slice(start, at);
  };

  function endWord(frame: Frame): void {
    if (frame.word) frame.words.push(frame.word);
    frame.word = '';
  }

  function endCommand(frame: Frame): void {
    endWord(frame);
    // A shell that is given no file reads its commands from the pipe or the here-document.
    const [program = '', ...rest] = frame.words.filter((word) => !/^(sudo$|-|<)/.test(word));
    if (isShell(program) && rest.length === 0) requirePlainValues(script, slots);
    guardCommand(frame.words.splice(0), slots);
  }

  function takeHereDocuments(): void {
    for (const { end, isQuoted } of hereDocuments.splice(0)) {
      const closing = new RegExp(`^\\t*${end}$`, 'm').exec(script.slice(at));
      const body = take(closing ? at + closing.index + closing[0].length : -1);
      if (isQuoted && hasSlot(body)) {
        throw new StepError(`A template cannot stand in a quoted here-document. Write <<${end} without quotes.`);
      }
      bound += expansion(body);
    }
  }

  while (at < script.length) {
    const frame = frames.at(-1)!;
    TOKEN.lastIndex = at;
    const [token, delimiterQuote, delimiter] = TOKEN.exec(script)!;
    const isSlot = token.length > 1 && hasSlot(token);
    // Inside quotes, `<<END"` is no here-document, and its quote counts.
    const text = take(at + (delimiter && frame.quote ? 1 : token.length));
    const around = frame.quote === '"' ? ['', ''] : frame.quote ? [`'"`, `"'`] : ['"', '"'];
    bound += isSlot ? around.join(expansion(text)) : text;

    if (text === frame.quote) frame.quote = '';
    else if (isSlot || frame.quote === "'") frame.word += text;
    else if (text === '\\') {
      const escaped = hasSlot(script[at] ?? '') ? '\\' : take(at + 1);
      bound += escaped;
      frame.word += escaped.trim();
    } else if (text === frame.closer && !frame.quote) endCommand(frames.pop()!);
    else if (text === '$(' || text === '`' || (text === '(' && !frame.quote)) {
      frames.push({ closer: text === '`' ? text : ')', quote: '', words: [], word: '' });
    } else if (frame.quote) frame.word += text;
    else if (text === '"' || text === "'") frame.quote = text;
    else if (delimiter) hereDocuments.push({ end: delimiter, isQuoted: delimiterQuote !== '' });
    else if (text === '#' && !frame.word) bound += take(script.indexOf('\n', at)).replace(SLOT, '');
    else if (/^[\n;&|)]$/.test(text)) {
      endCommand(frame);
      if (text === '\n') takeHereDocuments();
    } else if (/^\s$/.test(text)) endWord(frame);
    else frame.word += text;
  }
  frames.forEach(endCommand);
  return bound;
}
