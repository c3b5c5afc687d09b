import { type ProblemPath, problemsOf } from '../../util/validation/problems.js';
import { Diagnostics } from '../problems.js';
import { readText } from '../yaml/read-text.js';
import { parseYaml } from '../yaml/read-yaml.js';
import { nearest, type Node, toJson } from '../yaml/tree.js';
import type { Configuration } from './configuration.js';
import { EXPORT_YAML } from './export-yaml.js';
import { readConfiguration } from './read-configuration.js';

/** A file that `tenuto export` wrote, and a person may have edited. It puts each problem on its line. */
export class ExportFile {
  readonly configuration: Configuration;
  readonly problems = new Diagnostics();
  private readonly tree: Node;

  static async read(file: string): Promise<ExportFile> {
    return new ExportFile(await readText(file, file, EXPORT_YAML), file);
  }

  /** Throws a ProjectError with all that is wrong and can be known without a server. */
  constructor(text: string, file: string) {
    const tree = parseYaml(text, file, this.problems, EXPORT_YAML);
    if (tree && tree.kind !== 'map') {
      this.problems.error(tree.at, 'This is no export.', 'Give a file that `tenuto export` wrote.');
    }
    this.problems.throwErrors();
    this.tree = tree!;
    let configuration: Configuration | undefined;
    try {
      configuration = readConfiguration(toJson(this.tree));
    } catch (error) {
      this.report([], error);
    }
    this.problems.throwErrors();
    this.configuration = configuration!;
  }

  /** Records what a reader threw for the value at `path`. */
  report(path: ProblemPath, error: unknown): void {
    for (const problem of problemsOf(error)) {
      const whole = [...path, ...problem.path];
      this.problems.error(nearest(this.tree, whole).at, `${whole.join('.')}: ${problem.message}`);
    }
  }

  warn(path: ProblemPath, message: string, fix: string): void {
    this.problems.warn(nearest(this.tree, path).at, message, fix);
  }
}
