import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import spawn from 'cross-spawn';
import { messageOf } from '../util/errors.js';
import { redact } from './secrets/redact.js';
import type { Environment } from './settings.js';

interface ExecProgramOptions {
  /** Default: the working directory. */
  directory?: string;
  env?: Environment;
  signal?: AbortSignal;
  input?: string;
  /** Gets each line of output, unmasked. */
  onLine?(line: string): void;
  /** Masked in errors. */
  secrets?: readonly string[];
  /** What an error calls the program. */
  label?: string;
}

/** Only the end of a longer output is kept. */
const MAX_OUTPUT_CHARACTERS = 8 * 1024 * 1024;
const LINES_IN_ERROR = 20;

export const lastLines = (text: string, count: number): string => text.trim().split('\n').slice(-count).join('\n');

/** Runs a program with exactly these arguments, with no shell between. Throws unless it succeeds. */
export function execProgram(
  program: string,
  args: readonly string[],
  options: ExecProgramOptions,
): Promise<{ stdout: string; stderr: string }> {
  const { directory, env = process.env, signal, onLine, secrets = [], label = program } = options;
  return new Promise((resolve, reject) => {
    const fail = (message: string): void => reject(new Error(redact(message, secrets)));
    if (directory !== undefined && !existsSync(directory))
      return fail(`Cannot run ${label} in ${directory}: there is no such folder.`);
    // Node's own error for this would quote the value.
    if ([...args, ...Object.values(env)].some((value) => value?.includes('\0'))) {
      return fail(`Cannot run ${label}: an argument or environment variable holds a zero byte.`);
    }
    const child = spawn(program, args, { cwd: directory, env, signal, windowsHide: true });
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const) {
      const stream = child[name]!.setEncoding('utf8').on('data', (chunk: string) => {
        output[name] += chunk;
        if (output[name].length > 2 * MAX_OUTPUT_CHARACTERS) output[name] = output[name].slice(-MAX_OUTPUT_CHARACTERS);
      });
      // Whole lines, so that no secret is cut in two before it is masked.
      if (onLine) createInterface({ input: stream }).on('line', onLine);
    }
    child.stdin!.on('error', () => {}).end(options.input);
    child.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code === 'ENOENT') fail(`There is no program "${program}". Install it, or add its folder to PATH.`);
      else fail(`Cannot run ${label}: ${messageOf(error)}`);
    });
    child.on('close', (code, killedBy) => {
      if (code === 0) return resolve({ stdout: output.stdout.trim(), stderr: output.stderr.trim() });
      const text = redact(output.stderr.trim() || output.stdout.trim(), secrets);
      const ending = lastLines(text, LINES_IN_ERROR).slice(-4000);
      fail(
        `${label} ${killedBy ? `was ended by ${killedBy}` : `exited with code ${code}`}${ending ? `:\n${ending}` : '.'}`,
      );
    });
  });
}
