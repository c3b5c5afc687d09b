import type { Backend } from '../../platform/backend.js';
import { missingReferences } from '../../client/automation-references.js';
import { deleteStandalone } from '../../features/automations/node/standalone.js';
import { createDeploymentsClient } from '../../features/deployments/node/client.js';
import type { ApplyOutcome, Deployment } from '../../features/deployments/deployment.js';
import { UsageError } from '../../util/errors.js';
import { changePool, findPool, newPool } from '../../features/work-pools/node/store.js';
import { checkProject } from '../config/check-project.js';
import { DEFAULT_NAME, type Declaration } from '../config/declaration.js';
import { readRegisteredFlows, registerFlows } from '../config/flow-register.js';
import { readProject, type Project } from '../config/project-file.js';
import { readAutomations } from '../config/read-automations.js';
import { resolveDeployment, type ResolvedDeployment } from '../config/resolve-deployment.js';
import { formatProblem, Diagnostics } from '../problems.js';
import type { StepOutputs } from '../templates/step-outputs.js';
import { StoredValues } from '../templates/stored-values.js';
import { buildAndPushOnce } from './build-and-push.js';
import { DEFAULT_POOL } from './default-pool.js';
import { deployAutomations, type DeployedAutomation, staleAutomations } from './deploy-automations.js';
import type { InspectFlow } from './flow-facts.js';
import { applyOverrides, flagName, type Overrides } from './overrides.js';
import { loadFlow, prepareDeployment, type Preparation, type PreparedDeployment } from './prepare.js';
import { withDeclaredBlocks } from './declare-blocks.js';
import { select, type Selected, type DeploySelection } from './select.js';
import { warnOfMissingAtRunTime } from './run-time-references.js';

export interface DeployRequest extends DeploySelection {
  file?: string;
  overrides: Overrides;
  dryRun?: boolean;
  prune?: boolean;
}

interface DeployTools {
  openBackend(): Promise<Backend>;
  inspectFlow: InspectFlow;
  log(line: string): void;
}

export interface DeployResult {
  /** In a dry run they have no outcome. */
  deployments: (Declaration & { id: string; outcome?: ApplyOutcome })[];
  pruned: string[];
  automations: DeployedAutomation[];
  prunedAutomations: string[];
}

async function withOverrides(selected: Selected[], overrides: Overrides, problems: Diagnostics): Promise<Selected[]> {
  const [only, other] = selected;
  const flags = Object.entries(overrides).flatMap(([option, value]) => (value === undefined ? [] : flagName(option)));
  if (!only || flags.length === 0) return selected;
  if (!other) return [{ ...only, entry: await applyOverrides(only.entry, overrides, problems) }];
  const message = 'Flags change one deployment only, so these are ignored.';
  problems.warn({ file: flags.join(', '), line: null }, message, 'Deploy that one alone, with -n.');
  return selected;
}

async function prepareAll(selected: Selected[], outputs: StepOutputs[], values: StoredValues, given: Preparation) {
  const { project, problems } = given;
  const all = new Map<string, PreparedDeployment>();
  for (const [index, { entry, declared }] of selected.entries()) {
    const own = new Diagnostics();
    const resolved = await resolveDeployment(entry, project, { values, problems: own, outputs: outputs[index] });
    problems.addAll(own);
    // With errors in the entry, checks against the flow would report false problems for the fields that could not be read.
    const prepared =
      own.errors.length > 0 ? void (await loadFlow(resolved, given)) : await prepareDeployment(resolved, given);
    if (!prepared) continue;
    if (all.has(prepared.id)) problems.error(entry.at, `${prepared.id} is declared twice.`, 'Rename one.');
    all.set(prepared.id, { ...prepared, input: { ...prepared.input, project: declared ? project.id : null } });
  }
  return [...all.values()];
}

/** The deployments that this project's files once declared and no longer do. `others` are declared, but not deployed now. */
function staleDeployments(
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

/** Checks everything, then runs every build and push step, and only then writes. */
export async function deployProject(request: DeployRequest, tools: DeployTools): Promise<DeployResult> {
  const problems = new Diagnostics();
  const logged = new Set<string>();
  function settle(): void {
    for (const warning of problems.warnings.map(formatProblem)) {
      if (!logged.has(warning)) tools.log(`Warning: ${warning}`);
      logged.add(warning);
    }
    problems.throwErrors();
  }

  const project = await readProject(request.file, problems);
  const values = new StoredValues(tools.openBackend);
  const declared = await checkProject(project, { values, problems, lenient: true });
  const registered = await readRegisteredFlows(project.directory, problems);
  const given: Preparation = { ...tools, project, registered, problems, dryRun: request.dryRun };
  const flowNameOf = async (deployment: PreparedDeployment['resolved']) =>
    (await loadFlow(deployment, { ...given, problems: new Diagnostics() }))?.flowName;
  const isWholeProject = !request.entrypoint && !request.flow && request.names.length === 0;
  const all = request.all || (request.prune && isWholeProject);
  const automations = isWholeProject ? await readAutomations(project.automations, { values, problems }) : [];
  const chosen = await select({ ...request, all }, { project, declared, registered, flowNameOf }).catch(
    (error: unknown) => {
      settle();
      throw error;
    },
  );
  const selected = await withOverrides(chosen, request.overrides, problems);
  let prepared = await prepareAll(selected, [], values, given);
  for (const { resolved } of prepared) await warnOfMissingAtRunTime(resolved, tools.openBackend, problems);
  settle();
  if (prepared.length + automations.length === 0 && !request.prune) {
    throw new UsageError(
      `${project.files.at(-1)} declares no deployment. Add one under "deployments", or give an entrypoint.`,
    );
  }

  if (!request.dryRun && prepared.some(({ resolved: { steps } }) => steps.build.length + steps.push.length > 0)) {
    const buildAndPush = buildAndPushOnce({ directory: project.directory, values, log: tools.log });
    const outputs: StepOutputs[] = [];
    for (const { resolved } of prepared) outputs.push(await buildAndPush(resolved));
    prepared = await prepareAll(selected, outputs, values, given);
    settle();
  }

  const backend = await tools.openBackend();
  const client = createDeploymentsClient(backend);
  const others = declared.filter((deployment) => !selected.some((one) => one.declared === deployment));
  const pruned = request.prune ? staleDeployments(await client.list(), project, prepared, others) : [];
  const shown = prepared.map(({ id, declaration }) => ({ id, ...declaration }));
  const prunedAutomations =
    request.prune && isWholeProject ? await staleAutomations(backend, project, automations) : [];
  if (request.dryRun) {
    return { deployments: shown, pruned, automations: automations.map(({ name }) => ({ name })), prunedAutomations };
  }

  if (prepared.some(({ input }) => input.workPoolName === DEFAULT_POOL) && !(await findPool(backend, DEFAULT_POOL))) {
    await changePool(backend, DEFAULT_POOL, (old) => old ?? newPool(DEFAULT_POOL));
  }
  const applied = await Promise.all(prepared.map((one) => client.apply(withDeclaredBlocks(one))));
  await Promise.all(pruned.map((id) => client.delete(id)));
  const saved = await deployAutomations(backend, project, automations);
  await Promise.all(prunedAutomations.map((name) => deleteStandalone(backend, name)));
  for (const warning of await missingReferences(backend, automations)) tools.log(`Warning: ${warning}`);
  const flows = prepared.map(({ input }): [string, string] => [input.flowName, input.entrypoint!]);
  await registerFlows(project.directory, flows).catch(() => tools.log('Warning: the flows could not be registered.'));
  const deployments = shown.map((one, index) => ({ ...one, outcome: applied[index]!.outcome }));
  return { deployments, pruned, automations: saved, prunedAutomations };
}
