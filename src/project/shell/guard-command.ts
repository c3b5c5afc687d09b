import { StepError } from '../run-program.js';
import { hasSlot, isPlainWord, type ScriptValues } from './slots.js';

/** Words after which the name of a program is still to come. */
const LEADS_TO_PROGRAM =
  /^(\w+=[^]*|-.*|\d+[smh]?|[!{]|if|then|elif|else|do|while|until|exec|eval|command|builtin|source|\.|sudo|env|time|timeout|nice|nohup|xargs|npx)$/;

const INTERPRETERS = String.raw`(ba|da|z|k|a)?sh|node|tsx|deno|bun|python[\d.]*|perl|ruby|npm|npx`;
const INTERPRETER = new RegExp(`(^|/)(${INTERPRETERS})$`);

/** Programs that read an argument as code: always, or after a flag such as `-c`. */
const READS_CODE = new RegExp(
  String.raw`(^|[\s/])((eval|trap|let|ssh|su|watch|awk|sed|cmd|powershell|pwsh|\[\[)\s|` +
    String.raw`(${INTERPRETERS})\s(.*\s)?(-[a-z]*[cep][a-z]*|--eval|--print|--call)[\s=])`,
  's',
);

export const isShell = (program: string): boolean => /^(.*\/)?(ba|da|z|k|a)?sh$/.test(program);

export function requirePlainValues(text: string, slots: ScriptValues): void {
  if (slots.valuesIn(text).every((value) => value === '' || isPlainWord(value))) return;
  throw new StepError(
    'A templated value with spaces or punctuation stands where a program reads code. Pass it through "env" instead.',
  );
}

function refuseOptions(program: string, words: string[], slots: ScriptValues): void {
  const isOption = (word: string): boolean =>
    word.startsWith('-') ? hasSlot(word.split('=')[0]!) : slots.fill(word).startsWith('-');
  if (!words.some(isOption)) return;
  throw new StepError(`A templated value would be an option of ${program}. Write options out in the script.`);
}

/** Refuses a command in which a templated value would pick the program, be read as code, or be an option of git. */
export function guardCommand(words: string[], slots: ScriptValues): void {
  const program = words.find((word) => !LEADS_TO_PROGRAM.test(word)) ?? '';
  // `{{ clone.directory }}/run.sh` is fine: the script's author names the file.
  if (hasSlot(program.slice(program.lastIndexOf('/') + 1))) {
    throw new StepError('A template stands where the name of a program goes. Write the name out in the script.');
  }
  // Only a whole word names a program: `echo "watch this"` runs nothing.
  const command = words.map((word) => word.replace(/\s/g, '_')).join(' ');
  const codeStart = READS_CODE.exec(command);
  if (codeStart) requirePlainValues(command.slice(codeStart.index), slots);

  const git = words.findIndex((word) => /(^|\/)git$/.test(word));
  const end = words.indexOf('--', git);
  if (git >= 0) refuseOptions('git', words.slice(git + 1, end < 0 ? undefined : end), slots);
  // Up to the file that it runs, an interpreter's arguments are its own options, and one of those takes code.
  const own = INTERPRETER.test(program) ? words.slice(words.indexOf(program) + 1) : [];
  const file = own.findIndex((word) => !slots.fill(word).startsWith('-'));
  refuseOptions(program, own.slice(0, file < 0 ? undefined : file), slots);
}
