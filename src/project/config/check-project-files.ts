import type { Backend } from '../../platform/backend.js';
import type { Environment } from '../../platform/settings.js';
import { Diagnostics, type Diagnostic } from '../problems.js';
import { StoredValues } from '../templates/stored-values.js';
import { checkProject } from './check-project.js';
import type { Declaration } from './declaration.js';
import { readProject } from './project-file.js';

export interface ProjectReport {
  deployments: Declaration[];
  errors: Diagnostic[];
  warnings: Diagnostic[];
}

export async function checkProjectFiles(
  file: string | undefined,
  openBackend: () => Promise<Backend>,
  env?: Environment,
): Promise<ProjectReport> {
  const problems = new Diagnostics();
  const project = await readProject(file, problems);
  if (project.files.length === 0) {
    const at = { file: file ?? project.directory, line: null };
    problems.error(at, 'There is no tenuto.yaml or prefect.yaml here.', 'Run `tenuto init`, or give --file.');
  }
  const declared = await checkProject(project, { values: new StoredValues(openBackend, env), problems });
  return { deployments: declared.map((one) => one.declaration), errors: problems.errors, warnings: problems.warnings };
}
