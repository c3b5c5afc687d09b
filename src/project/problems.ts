import { brandError, UsageError } from '../util/errors.js';

/** Where something was written. What came from a command-line flag or a stored step has no line. */
export interface FilePosition {
  file: string;
  line: number | null;
}

export interface Diagnostic extends FilePosition {
  message: string;
  fix: string;
}

export function formatProblem({ file, line, message, fix }: Diagnostic): string {
  return `${line === null ? file : `${file}:${line}`}: ${message} ${fix}`.trimEnd();
}

/** Everything that is wrong with a project's files. */
export class ProjectError extends UsageError {
  constructor(readonly problems: readonly Diagnostic[]) {
    const lines = problems.map(formatProblem);
    super(lines.length === 1 ? lines[0] : `${lines.length} problems:\n${lines.join('\n')}`);
  }
}
brandError(ProjectError, 'ProjectError');

const inFileOrder = (found: Map<string, Diagnostic>): Diagnostic[] =>
  [...found.values()].sort((a, b) => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0));

/** Collects errors and warnings by file and line. One that is reached through several YAML aliases counts once. */
export class Diagnostics {
  readonly #errors = new Map<string, Diagnostic>();
  readonly #warnings = new Map<string, Diagnostic>();

  error({ file, line }: FilePosition, message: string, fix = ''): undefined {
    const problem = { file, line, message, fix };
    this.#errors.set(formatProblem(problem), problem);
  }

  /** For a message from elsewhere, whose last sentence is the fix. */
  errorFrom(at: FilePosition, text: string, subject = ''): undefined {
    const [, message = text, fix = 'Correct it.'] = /^(.*[.?])\s+([A-Z][^]*)$/s.exec(text) ?? [];
    this.error(at, subject + message, fix);
  }

  warn({ file, line }: FilePosition, message: string, fix = ''): undefined {
    const problem = { file, line, message, fix };
    this.#warnings.set(formatProblem(problem), problem);
  }

  addAll(other: Diagnostics): void {
    for (const [text, problem] of other.#errors) this.#errors.set(text, problem);
    for (const [text, problem] of other.#warnings) this.#warnings.set(text, problem);
  }

  get errors(): Diagnostic[] {
    return inFileOrder(this.#errors);
  }

  get warnings(): Diagnostic[] {
    return inFileOrder(new Map([...this.#warnings].filter(([text]) => !this.#errors.has(text))));
  }

  throwErrors(): void {
    if (this.#errors.size > 0) throw new ProjectError(this.errors);
  }
}
