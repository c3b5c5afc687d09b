import { getPath } from '../../core/collections/paths.js';
import type { Backend } from '../../platform/backend.js';
import { checkDeployment } from '../../features/deployments/node/apply-deployment.js';
import { deploymentId, type DeploymentInput } from '../../features/deployments/spec.js';
import { NotFoundError, TenutoError } from '../../util/errors.js';
import type { Json, JsonObject } from '../../util/json.js';
import { readPool } from '../../features/work-pools/node/store.js';
import { entrypointProblem } from '../config/check-project.js';
import { toDeploymentInput, type Declaration } from '../config/declaration.js';
import type { Project } from '../config/project-file.js';
import { scheduleNodes } from '../config/read-schedules.js';
import { reportSettings } from '../config/report-settings.js';
import type { ResolvedDeployment } from '../config/resolve-deployment.js';
import type { Diagnostics } from '../problems.js';
import { childNode, hasPending, isBlank, mapNode, nearest, toJson, type Node } from '../yaml/tree.js';
import { DEFAULT_POOL } from './default-pool.js';
import type { FlowFacts, InspectFlow } from './flow-facts.js';
import { withValue } from './overrides.js';

export interface Preparation {
  project: Project;
  registered: Map<string, string>;
  inspectFlow: InspectFlow;
  openBackend(): Promise<Backend>;
  problems: Diagnostics;
  dryRun?: boolean;
}

/** A deployment together with what its flow's code says. */
export interface PreparedDeployment {
  id: string;
  resolved: ResolvedDeployment;
  declaration: Declaration;
  input: DeploymentInput;
}

export async function loadFlow(
  { entry, rendered, declaration }: ResolvedDeployment,
  { project, registered, inspectFlow, problems }: Preparation,
): Promise<(FlowFacts & { entrypoint: string }) | undefined> {
  const { flow_name: flowName } = declaration;
  const entrypoint = declaration.entrypoint ?? registered.get(flowName ?? '');
  const node = childNode(rendered, declaration.entrypoint === null ? 'flow_name' : 'entrypoint') ?? entry;
  if (entrypoint === undefined) {
    if (!isBlank(childNode(rendered, 'entrypoint'))) return undefined;
    const message = flowName === null ? 'This deployment names no flow.' : `No flow "${flowName}" is registered.`;
    return problems.error(node.at, message, 'Give it an "entrypoint".');
  }
  if (node !== entry && hasPending(node)) {
    return problems.error(
      node.at,
      'The flow is loaded before any step runs.',
      'Take step outputs out of "entrypoint".',
    );
  }
  const problem = entrypointProblem(entrypoint, project.directory);
  if (problem) return problems.error(node.at, ...problem);
  try {
    const versionType = childNode(rendered, 'version_type');
    const known = versionType && !hasPending(versionType) ? declaration.version_type : null;
    return { ...(await inspectFlow(entrypoint, project.directory, known ?? undefined)), entrypoint };
  } catch (error) {
    if (!(error instanceof TenutoError)) throw error;
    return problems.errorFrom(node.at, error.message);
  }
}

/** Where the schema wants text, an unquoted `NO` or `1.10`, and anything after `--param KEY=`, is that text. */
function withTextAsTyped(node: Node, schema: Json | undefined): Node {
  const inner = (...path: string[]): Json | undefined => getPath<Json>(schema, path);
  if (node.kind === 'list') return { ...node, items: node.items.map((item) => withTextAsTyped(item, inner('items'))) };
  if (node.kind === 'map') {
    const fields = [...node.entries].map(([key, entry]) => {
      return [key, withTextAsTyped(entry, inner('properties', key) ?? inner('additionalProperties'))] as const;
    });
    return mapNode(node.at, fields);
  }
  const { value, source = String(value), at } = node;
  if (inner('type') !== 'string' || value === null || typeof value === 'string') return node;
  return source !== String(value) || at.file === '--param' ? { ...node, value: source } : node;
}

/** The checks that need the flow's schema or the server. What waits for a step's output is checked after the steps. */
async function checkOnServer(input: DeploymentInput, { rendered }: ResolvedDeployment, given: Preparation) {
  const { problems, dryRun } = given;
  const schedules = scheduleNodes(rendered);
  const node = withValue(rendered, ['schedules'], { kind: 'list', at: rendered.at, items: schedules });
  const poolNode = nearest(node, ['work_pool', 'name']);
  const backend = await given.openBackend();
  const noPool = { workPoolName: null, workQueueName: null };
  const known = { ...input, ...noPool, triggers: [], ...(schedules.some(hasPending) && { schedules: [] }) };
  await checkDeployment(backend, known).catch((error: unknown) => reportSettings(error, node, problems));
  if (!input.workPoolName || input.workPoolName === DEFAULT_POOL || hasPending(poolNode)) return;
  await readPool(backend, input.workPoolName).catch((error: unknown) => {
    if (!(error instanceof NotFoundError)) throw error;
    const [message = '', ...fix] = error.message.split(/(?<="\.) /);
    // In `tenuto run`, -p is --param.
    const meantParameter = poolNode.at.file === '--pool' && input.workPoolName?.includes('=');
    const advice = meantParameter ? 'Here -p is --pool. A parameter takes --param.' : fix.join(' ');
    problems[dryRun ? 'warn' : 'error'](poolNode.at, message, advice);
  });
}

/** Joins a deployment with its flow and checks the two together. It writes nothing. */
export async function prepareDeployment(
  resolved: ResolvedDeployment,
  given: Preparation,
): Promise<PreparedDeployment | undefined> {
  const facts = await loadFlow(resolved, given);
  if (!facts) return undefined;
  const written = resolved.declaration;
  const parameters = childNode(resolved.rendered, 'parameters');
  const declaration: Declaration = {
    ...written,
    ...(parameters?.kind === 'map' && {
      parameters: toJson(withTextAsTyped(parameters, facts.parameterSchema)) as JsonObject,
    }),
    enforce_parameter_schema: written.enforce_parameter_schema && facts.enforceParameterSchema,
    flow_name: facts.flowName,
    entrypoint: facts.entrypoint,
    description: written.description ?? facts.description ?? null,
    version: written.version ?? facts.version ?? null,
    version_type: written.version_type ?? facts.versionType ?? null,
  };
  if (written.flow_name !== null && written.flow_name !== facts.flowName) {
    const message = `The flow at ${facts.entrypoint} is named "${facts.flowName}", and is deployed under that name.`;
    given.problems.warn(nearest(resolved.rendered, ['flow_name']).at, message, 'Correct or remove "flow_name".');
  }
  if (declaration.work_pool.name === null && declaration.pull.length > 0) {
    const message = 'This deployment has no work pool, and only the worker of a pool runs pull steps.';
    given.problems.warn(resolved.entry.at, message, 'Name a pool, or serve its file with `tenuto worker start`.');
  }
  // Code that goes into an image is in the working directory of the worker there.
  const isShipped =
    declaration.pull.length > 0 || resolved.steps.build.some(({ name }) => name.endsWith('.build_docker_image'));
  const { flowName, parameterSchema, flowOverrides } = facts;
  const path = isShipped ? null : given.project.directory;
  const input = { ...toDeploymentInput(declaration, flowName), parameterSchema, flowOverrides, path };
  await checkOnServer(input, resolved, given);
  return { id: deploymentId(input), resolved, declaration: { ...declaration, name: input.name }, input };
}
