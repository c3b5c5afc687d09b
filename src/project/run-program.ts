import { execProgram } from '../platform/exec-program.js';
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

export function logLine(line: string, { log, secrets = [] }: ExecOptions): void {
  const masked = redact(line, secrets);
  if (log) log(masked);
  else process.stderr.write(`${printable(masked)}\n`);
}

/** Runs a step's program, with no shell, and logs its output. Throws a `StepError` unless it succeeds. */
export async function runProgram(
  program: string,
  args: readonly string[],
  options: ProgramOptions,
): Promise<ProgramOutput> {
  const onLine = options.quiet ? undefined : (line: string) => logLine(line, options);
  try {
    return await execProgram(program, args, { ...options, onLine });
  } catch (error) {
    throw new StepError(messageOf(error));
  }
}

/** Refuses a value that a program would take for an option. */
export function notAnOption(name: string, value: string): string {
  if (!/^\s*-|\p{Cc}/u.test(value)) return value;
  throw new StepError(`${name} is ${JSON.stringify(value)}. It must not start with "-" or hold a control character.`);
}
