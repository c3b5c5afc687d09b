import { createAutomationsClient } from '../../features/automations/node/client.js';
import { saveStandalone } from '../../features/automations/node/standalone.js';
import type { SaveOutcome, StandaloneAutomation } from '../../features/automations/types.js';
import type { Backend } from '../../platform/backend.js';
import type { Project } from '../config/project-file.js';

export interface DeployedAutomation {
  name: string;
  /** Absent in a dry run. */
  outcome?: SaveOutcome;
}

/** The automations that this project's files once declared and no longer do. */
export async function staleAutomations(backend: Backend, project: Project, declared: StandaloneAutomation[]) {
  const existing = await createAutomationsClient(backend).list({ deployment: '' });
  return existing
    .filter((automation) => automation.project === project.id && !declared.some(({ name }) => name === automation.name))
    .map(({ name }) => name);
}

export function deployAutomations(
  backend: Backend,
  project: Project,
  automations: StandaloneAutomation[],
): Promise<DeployedAutomation[]> {
  return Promise.all(
    automations.map(async (automation) => ({
      name: automation.name,
      outcome: await saveStandalone(backend, { ...automation, project: project.id }),
    })),
  );
}
