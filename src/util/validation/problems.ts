import { brandError, messageOf, TenutoError, UsageError } from '../errors.js';
import { didYouMean } from '../suggest.js';

type Path = (string | number)[];

export interface Problem {
  path: Path;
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

/** Gathers problems, so that a user sees all of them at once. */
export class Problems {
  private readonly found: Problem[] = [];

  add(path: Path, message: string): void {
    this.found.push({ path, message });
  }

  /** What `read` returns, or nothing if it refuses its input. */
  check<T>(path: Path, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof TenutoError)) throw error;
      if (!(error instanceof InvalidSettingsError)) this.add(path, messageOf(error));
      else for (const problem of error.problems) this.add([...path, ...problem.path], problem.message);
      return undefined;
    }
  }

  /** Reads one optional field. Null counts as absent. */
  field<O extends object, T>(input: O, key: keyof O & string, read: (value: unknown) => T): T | undefined {
    return input[key] == null ? undefined : this.check([key], () => read(input[key]));
  }

  refuseUnknownKeys(input: object, known: readonly string[]): void {
    for (const key of Object.keys(input).filter((candidate) => !known.includes(candidate))) {
      this.add([key], `There is no such option.${didYouMean(key, known) || ` The options are: ${known.join(', ')}.`}`);
    }
  }

  throwIfAny(subject: string): void {
    if (this.found.length > 0) throw new InvalidSettingsError(subject, this.found);
  }
}
