import { StepError } from '../run-program.js';
import { hasSlot, isPlainWord, SLOT, type Slots } from './slots.js';

/** Words after which the name of a program is still to come. */
const LEADS_TO_PROGRAM =
  /^(\w+=[^]*|-.*|\d+[smh]?|[!{]|if|then|elif|else|do|while|until|exec|eval|command|builtin|source|\.|sudo|env|time|timeout|nice|nohup|xargs|npx)$/;

/** Programs that read an argument as code. */
const READS_CODE =
  /(^|[\s/])((eval|trap|let|ssh|su|watch|awk|sed|cmd|powershell|pwsh|\[\[)\s|(\w*sh|node|tsx|deno|bun|python[\d.]*|perl|ruby|npm|npx)\s(.*\s)?(-[a-z]*[cep]|--eval|--print|--call)\s)/s;

export const isShell = (program: string): boolean => /^(.*\/)?(ba|da|z|k|a)?sh$/.test(program);

export function requirePlainValues(text: string, slots: Slots): void {
  if (slots.valuesIn(text).every((value) => value === '' || isPlainWord(value))) return;
  throw new StepError(
    'A templated value with spaces or punctuation stands where a program reads code. Pass it through "env" instead.',
  );
}

/** Refuses a command in which a templated value would pick the program, be read as code, or be an option of git. */
export function guardCommand(words: string[], slots: Slots): void {
  const program = words.find((word) => !LEADS_TO_PROGRAM.test(word)) ?? '';
  // `{{ clone.directory }}/run.sh` is fine: the script's author names the file.
  if (hasSlot(program.slice(program.lastIndexOf('/') + 1))) {
    throw new StepError('A template stands where the name of a program goes. Write the name out in the script.');
  }
  const codeStart = READS_CODE.exec(words.join(' '));
  if (codeStart) requirePlainValues(words.join(' ').slice(codeStart.index), slots);

  const git = words.findIndex((word) => /(^|\/)git$/.test(word));
  const end = words.indexOf('--', git);
  for (const word of git < 0 ? [] : words.slice(git + 1, end < 0 ? undefined : end)) {
    const isOption = word.replace(SLOT, '_').startsWith('-')
      ? hasSlot(word.split('=')[0]!)
      : slots.fill(word).startsWith('-');
    if (isOption) throw new StepError('A templated value would be an option of git. Write options out in the script.');
  }
}
