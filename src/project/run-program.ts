import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import spawn from 'cross-spawn';
import { brandError, messageOf, TenutoError } from '../util/errors.js';
import type { Environment } from '../platform/settings.js';
import { printable } from '../util/printable.js';
import { redact } from '../platform/secrets/redact.js';

/** A step, or a program that it ran, failed. */
export class StepError extends TenutoError {}
brandError(StepError, 'StepError');

/** Where and how programs run. */
export interface ExecOptions {
  directory: string;
  env?: Environment;
  /** Gets each line of output. Default: stderr. */
  log?(line: string): void;
  signal?: AbortSignal;
  /** Masked in what is logged and in errors. */
  secrets?: readonly string[];
}

export interface ProgramOptions extends ExecOptions {
  input?: string;
  /** Keeps the output out of the log. */
  quiet?: boolean;
  /** What an error calls the program. */
  label?: string;
}

export type ProgramOutput = { stdout: string; stderr: string };

/** Only the end of a longer output is kept. */
const MAX_OUTPUT_CHARACTERS = 8 * 1024 * 1024;
const LINES_IN_ERROR = 20;

export function logLine(line: string, { log, secrets = [] }: ExecOptions): void {
  const masked = redact(line, secrets);
  if (log) log(masked);
  else process.stderr.write(`${printable(masked)}\n`);
}

/** Runs a program with exactly these arguments, with no shell between. Throws unless it succeeds. */
export function runProgram(program: string, args: readonly string[], options: ProgramOptions): Promise<ProgramOutput> {
  const { directory, env = process.env, signal, secrets = [], label = program } = options;
  return new Promise((resolve, reject) => {
    const fail = (message: string): void => reject(new StepError(redact(message, secrets)));
    if (!existsSync(directory)) return fail(`Cannot run ${label} in ${directory}: there is no such folder.`);
    // Node's own error for this would quote the value.
    if ([...args, ...Object.values(env)].some((value) => value?.includes('\0'))) {
      return fail(`Cannot run ${label}: an argument or environment variable holds a zero byte.`);
    }
    const child = spawn(program, args, { cwd: directory, env, signal });
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const) {
      const stream = child[name]!.setEncoding('utf8').on('data', (chunk: string) => {
        output[name] += chunk;
        if (output[name].length > 2 * MAX_OUTPUT_CHARACTERS) output[name] = output[name].slice(-MAX_OUTPUT_CHARACTERS);
      });
      // Whole lines are logged, so that no secret is cut in two before it is masked.
      if (!options.quiet) createInterface({ input: stream }).on('line', (line) => logLine(line, options));
    }
    child.stdin!.on('error', () => {}).end(options.input);
    child.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code === 'ENOENT') fail(`There is no program "${program}". Install it, or add its folder to PATH.`);
      else fail(`Cannot run ${label}: ${messageOf(error)}`);
    });
    child.on('close', (code, killedBy) => {
      if (code === 0) return resolve({ stdout: output.stdout.trim(), stderr: output.stderr.trim() });
      const said = redact(output.stderr.trim() || output.stdout.trim(), secrets);
      const ending = said.split('\n').slice(-LINES_IN_ERROR).join('\n').slice(-4000);
      fail(
        `${label} ${killedBy ? `was ended by ${killedBy}` : `exited with code ${code}`}${ending ? `:\n${ending}` : '.'}`,
      );
    });
  });
}

/** Refuses a value that a program would take for an option. */
export function notAnOption(name: string, value: string): string {
  if (!/^\s*-|\p{Cc}/u.test(value)) return value;
  throw new StepError(`${name} is ${JSON.stringify(value)}. It must not start with "-" or hold a control character.`);
}
