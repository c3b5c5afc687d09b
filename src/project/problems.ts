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

/** Problems with one `cause`, such as a variable that is not set, have one fix and are reported as one. */
type Finding = Diagnostic & { cause?: string };

function inFileOrder(found: Finding[]): Diagnostic[] {
  const sorted = found.toSorted((a, b) => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0));
  const byCause = new Map<string | Finding, Finding[]>();
  for (const finding of sorted) {
    const key = finding.cause ?? finding;
    if (!byCause.has(key)) byCause.set(key, []);
    byCause.get(key)!.push(finding);
  }
  return [...byCause.values()].map((alike) => {
    const { file, line, message, fix } = alike[0]!;
    const others = new Set(alike.map((other) => `${other.file}:${other.line}`)).size - 1;
    const more = others === 0 ? '' : ` It is used on ${others} more ${others === 1 ? 'line' : 'lines'}.`;
    return { file, line, message: message + more, fix };
  });
}

/** Collects errors and warnings by file and line. One that is reached through several YAML aliases counts once. */
export class Diagnostics {
  readonly #errors = new Map<string, Finding>();
  readonly #warnings = new Map<string, Finding>();

  error({ file, line }: FilePosition, message: string, fix = '', cause?: string): undefined {
    const problem = { file, line, message, fix, cause };
    this.#errors.set(formatProblem(problem), problem);
  }

  /** For a message from elsewhere, whose last sentence is the fix. */
  errorFrom(at: FilePosition, text: string, subject = ''): undefined {
    const [, message = text, fix = 'Correct it.'] = /^(.*[.?])\s+([A-Z][^]*)$/s.exec(text) ?? [];
    this.error(at, subject + message, fix);
  }

  warn({ file, line }: FilePosition, message: string, fix = '', cause?: string): undefined {
    const problem = { file, line, message, fix, cause };
    this.#warnings.set(formatProblem(problem), problem);
  }

  addAll(other: Diagnostics): void {
    for (const [text, problem] of other.#errors) this.#errors.set(text, problem);
    for (const [text, problem] of other.#warnings) this.#warnings.set(text, problem);
  }

  get errors(): Diagnostic[] {
    return inFileOrder([...this.#errors.values()]);
  }

  get warnings(): Diagnostic[] {
    const reported = new Set([...this.#errors].map(([text, { cause }]) => cause ?? text));
    return inFileOrder(
      [...this.#warnings].flatMap(([text, warning]) => (reported.has(warning.cause ?? text) ? [] : warning)),
    );
  }

  throwErrors(): void {
    if (this.#errors.size > 0) throw new ProjectError(this.errors);
  }
}
