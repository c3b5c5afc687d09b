import { normalizeDeployment } from '../../features/deployments/node/normalize-deployment.js';
import type { Diagnostics } from '../problems.js';
import { readSteps } from '../steps/read-steps.js';
import type { Step } from '../steps/step.js';
import { StepOutputs } from '../templates/step-outputs.js';
import { childNode, isUnset, type MapNode, type Node } from '../yaml/tree.js';
import { DEPLOYMENT_KEYS, readDeclaration, toDeploymentInput, type Declaration } from './declaration.js';
import { planSteps } from './plan-steps.js';
import type { Project } from './project-file.js';
import { renderEntry } from './render-entry.js';
import { reportSettings } from './report-settings.js';
import type { Resolution } from './resolution.js';

export interface ResolvedDeployment {
  /** As it was written. */
  entry: MapNode;
  /** With its templates filled in, as far as they can be yet. */
  rendered: Node;
  declaration: Declaration;
  steps: Record<keyof Project['sections'], Step[]>;
}

/** An entry's own section replaces the project's. As in Prefect, `build: null` is none, and any other null is absent. */
function sectionOf(name: keyof Project['sections'], entry: MapNode, project: Project, problems: Diagnostics): Step[] {
  const own = childNode(entry, name);
  return readSteps(own && (name === 'build' || !isUnset(own)) ? own : project.sections[name], problems);
}

/** Fills in and checks one entry. Until its steps have run and given `outputs`, templates of those stay in. */
export async function resolveDeployment(
  entry: MapNode,
  project: Project,
  { outputs: known, ...given }: Omit<Resolution, 'outputs'> & { outputs?: StepOutputs },
): Promise<ResolvedDeployment> {
  const { problems } = given;
  const section = (name: keyof Project['sections']): Step[] => sectionOf(name, entry, project, problems);
  const steps = { build: section('build'), push: section('push'), pull: section('pull') };
  const planned = { ...given, outputs: new StepOutputs() };
  const build = await planSteps(steps.build, 'deploy', planned);
  const push = await planSteps(steps.push, 'deploy', planned);

  const outputs = known ?? planned.outputs;
  const pull = await planSteps(steps.pull, 'run', { ...given, outputs: outputs.copy() });
  const rendered = await renderEntry(entry, DEPLOYMENT_KEYS, { ...given, outputs });
  const declaration = { ...readDeclaration(rendered, problems), build, push, pull };
  try {
    // Schedules and triggers were checked at their own lines. The flow is looked for later.
    const rest = { ...declaration, entrypoint: 'flow.ts:flow', schedules: [], triggers: [] };
    normalizeDeployment(toDeploymentInput(rest, 'flow'));
  } catch (error) {
    reportSettings(error, rendered, problems);
  }
  return { entry, rendered, declaration, steps };
}
