import type { Deployment } from '../../features/deployments/deployment.js';
import { UsageError } from '../../util/errors.js';
import { DEFAULT_NAME } from '../config/declaration.js';
import type { Project } from '../config/project-file.js';
import type { ResolvedDeployment } from '../config/resolve-deployment.js';
import type { PreparedDeployment } from './prepare.js';

/** The deployments that this project's files once declared and no longer do. `others` are declared, but not deployed now. */
export function staleDeployments(
  existing: Deployment[],
  project: Project,
  deployed: PreparedDeployment[],
  others: ResolvedDeployment[],
): string[] {
  const names = others.map(({ declaration }) => declaration.name ?? DEFAULT_NAME);
  const unknown = names.find((name) => name.includes('{{'));
  if (project.files.length === 0) throw new UsageError('--prune needs a project file to compare with. Leave it out.');
  if (unknown) throw new UsageError(`Cannot prune while the name "${unknown}" is not known. Deploy with --all.`);
  return existing
    .filter(({ id, name }) => !names.includes(name) && !deployed.some((prepared) => prepared.id === id))
    .filter((deployment) => deployment.project === project.id)
    .map(({ id }) => id);
}
