import { brandError, UsageError } from '../errors.js';

/** Where something was written. What came from a command-line flag or a stored step has no line. */
export interface Place {
  file: string;
  line: number | null;
}

export interface Problem extends Place {
  message: string;
  fix: string;
}

export function formatProblem({ file, line, message, fix }: Problem): string {
  return `${line === null ? file : `${file}:${line}`}: ${message} ${fix}`.trimEnd();
}

/** Everything that is wrong with a project's files. */
export class ProjectError extends UsageError {
  constructor(readonly problems: readonly Problem[]) {
    const lines = problems.map(formatProblem);
    super(lines.length === 1 ? lines[0] : `${lines.length} problems:\n${lines.join('\n')}`);
  }
}
brandError(ProjectError, 'ProjectError');

const inFileOrder = (found: Map<string, Problem>): Problem[] =>
  [...found.values()].sort((a, b) => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0));

/** Gathers problems so that all are told at once. One that is reached through several aliases counts once. */
export class Problems {
  readonly #errors = new Map<string, Problem>();
  readonly #warnings = new Map<string, Problem>();

  error({ file, line }: Place, message: string, fix = ''): undefined {
    const problem = { file, line, message, fix };
    this.#errors.set(formatProblem(problem), problem);
  }

  /** For a message from elsewhere, whose last sentence is the fix. */
  errorFrom(at: Place, text: string, subject = ''): undefined {
    const [, message = text, fix = 'Correct it.'] = /^(.*[.?])\s+([A-Z][^]*)$/s.exec(text) ?? [];
    this.error(at, subject + message, fix);
  }

  warn({ file, line }: Place, message: string, fix = ''): undefined {
    const problem = { file, line, message, fix };
    this.#warnings.set(formatProblem(problem), problem);
  }

  addAll(other: Problems): void {
    for (const [text, problem] of other.#errors) this.#errors.set(text, problem);
    for (const [text, problem] of other.#warnings) this.#warnings.set(text, problem);
  }

  get errors(): Problem[] {
    return inFileOrder(this.#errors);
  }

  get warnings(): Problem[] {
    return inFileOrder(new Map([...this.#warnings].filter(([text]) => !this.#errors.has(text))));
  }

  throwErrors(): void {
    if (this.#errors.size > 0) throw new ProjectError(this.errors);
  }
}
