import { brandError, messageOf, TenutoError, UsageError } from '../errors.js';

/** The keys and indexes that lead to a value. */
export type ProblemPath = (string | number)[];

export interface Problem {
  path: ProblemPath;
  message: string;
}

/** Settings that cannot work, with every problem found in them. */
export class InvalidSettingsError extends UsageError {
  constructor(
    subject: string,
    readonly problems: Problem[],
  ) {
    const lines = problems.map(({ path, message }) => (path.length > 0 ? `${path.join('.')}: ${message}` : message));
    super(`${subject} is not valid.${lines.length > 1 ? `\n- ${lines.join('\n- ')}` : ` ${lines[0]}`}`);
  }
}
brandError(InvalidSettingsError, 'InvalidSettingsError');

/** The problems that a reader threw. Any other error is a bug rather than bad input, and is thrown again. */
export function problemsOf(error: unknown): Problem[] {
  if (!(error instanceof TenutoError)) throw error;
  return error instanceof InvalidSettingsError ? error.problems : [{ path: [], message: messageOf(error) }];
}

/** Collects problems, so that a user sees all of them at once. */
export class Problems {
  private readonly found: Problem[] = [];

  add(path: ProblemPath, message: string): void {
    this.found.push({ path, message });
  }

  /** What `read` returns, or nothing if it refuses its input. */
  check<T>(path: ProblemPath, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      for (const problem of problemsOf(error)) this.add([...path, ...problem.path], problem.message);
      return undefined;
    }
  }

  throwIfAny(subject: string): void {
    if (this.found.length > 0) throw new InvalidSettingsError(subject, this.found);
  }
}
