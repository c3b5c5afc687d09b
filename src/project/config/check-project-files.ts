import type { Backend } from '../../platform/backend.js';
import type { Environment } from '../../platform/settings.js';
import { Diagnostics, type Diagnostic } from '../problems.js';
import { StoredValues } from '../templates/stored-values.js';
import { checkProject } from './check-project.js';
import type { Declaration } from './declaration.js';
import { readProject } from './project-file.js';
import { readAutomations } from './read-automations.js';

export interface ProjectReport {
  deployments: Declaration[];
  /** The names of the standalone automations. Absent if the files declare none. */
  automations?: string[];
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
  const values = new StoredValues(openBackend, env);
  const declared = await checkProject(project, { values, problems });
  const automations = (await readAutomations(project.automations, { values, problems })).map(({ name }) => name);
  const { errors, warnings } = problems;
  const deployments = declared.map((one) => one.declaration);
  return { deployments, ...(automations.length > 0 && { automations }), errors, warnings };
}
