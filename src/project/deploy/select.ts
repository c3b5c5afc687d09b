import { existsSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { NotFoundError, UsageError } from '../../util/errors.js';
import { didYouMean } from '../../util/suggest.js';
import { isScaffold } from '../config/check-project.js';
import { DEFAULT_NAME } from '../config/declaration.js';
import { formatEntrypoint, parseEntrypoint } from '../config/entrypoint.js';
import type { Project } from '../config/project-file.js';
import type { ResolvedDeployment } from '../config/resolve-deployment.js';
import { fromJson, mapNode, type MapNode } from '../yaml/tree.js';
import { atFlag, withValue } from './overrides.js';

export interface DeploySelection {
  entrypoint?: string;
  flow?: string;
  names: string[];
  all?: boolean;
}

export interface Selected {
  entry: MapNode;
  /** The declared deployment that it is, if the file declares it. */
  declared?: ResolvedDeployment;
}

interface DeployCandidates {
  project: Project;
  declared: ResolvedDeployment[];
  /** The entrypoints of registered flows. */
  registered: Map<string, string>;
  /** Loads the flow. */
  flowNameOf(deployment: ResolvedDeployment): Promise<string | undefined>;
}

const nameOf = ({ declaration }: ResolvedDeployment): string => declaration.name ?? DEFAULT_NAME;
const asSelected = (declared: ResolvedDeployment): Selected => ({ entry: declared.entry, declared });

function matches(pattern: string, name: string): boolean {
  const parts = pattern.split('*').map((part) => part.replace(/[^\w]/g, '\\$&'));
  return new RegExp(`^${parts.join('.*')}$`).test(name);
}

/** An entrypoint from the command line, relative to the project however it was given. */
export function projectEntrypoint(given: string, directory: string): string {
  const parsed = parseEntrypoint(given);
  if (!parsed)
    throw new UsageError(`"${given}" is no entrypoint. Write FILE:FLOW, or for a deployment's name, -n ${given}.`);
  const file = resolve(existsSync(parsed.file) ? '.' : directory, parsed.file);
  return formatEntrypoint({ ...parsed, file: relative(directory, file).replaceAll('\\', '/') });
}

async function entrypointOfFlow(flow: string, { declared, registered, flowNameOf }: DeployCandidates): Promise<string> {
  if (registered.has(flow)) return registered.get(flow)!;
  for (const deployment of declared) {
    if (deployment.declaration.entrypoint && (await flowNameOf(deployment)) === flow)
      return deployment.declaration.entrypoint;
  }
  const fix = `Give its entrypoint, or run \`tenuto project register-flow FILE:FLOW\`.${didYouMean(flow, registered.keys())}`;
  throw new NotFoundError(`No flow "${flow}" is registered in this project. ${fix}`);
}

/** The entry that declares this deployment, or else one to build it on. */
function forEntrypoint(entrypoint: string, name: string | undefined, candidates: DeployCandidates): Selected {
  const { project, declared, registered } = candidates;
  const flowOf = ({ declaration: d }: ResolvedDeployment) => d.entrypoint ?? registered.get(d.flow_name ?? '');
  const named = declared.filter((deployment) => name === undefined || nameOf(deployment) === name);
  const exact = named.filter((deployment) => flowOf(deployment) === entrypoint);
  if (exact.length > 1)
    throw new UsageError(`That flow has several deployments: ${exact.map(nameOf).join(', ')}. Choose with -n.`);
  if (exact[0]) return asSelected(exact[0]);

  const open = named.filter((deployment) => name !== undefined || flowOf(deployment) === undefined);
  const nameless = declared.find((other) => other.declaration.name === null && flowOf(other) === entrypoint);
  const base = (open.length === 1 ? open[0] : nameless)?.entry ?? project.entries.find(isScaffold);
  let entry = withValue(
    base ?? mapNode(atFlag(entrypoint, '')),
    ['entrypoint'],
    fromJson(entrypoint, atFlag(entrypoint, 'entrypoint')),
  );
  entry = withValue(entry, ['flow_name'], fromJson(null, entry.at));
  return { entry: name === undefined ? entry : withValue(entry, ['name'], fromJson(name, atFlag('--name', 'name'))) };
}

async function byName(
  pattern: string,
  { declared, project, flowNameOf }: DeployCandidates,
): Promise<ResolvedDeployment[]> {
  const [flow, name] = pattern.includes('/') ? pattern.split(/\/(.*)/s) : [undefined, pattern];
  const found: ResolvedDeployment[] = [];
  for (const deployment of declared.filter((candidate) => matches(name!, nameOf(candidate)))) {
    const exportName = parseEntrypoint(deployment.declaration.entrypoint ?? '')?.exportName ?? '';
    if (flow === undefined || matches(flow, exportName) || matches(flow, (await flowNameOf(deployment)) ?? ''))
      found.push(deployment);
  }
  if (found.length > 0) return found;
  const names = [...new Set(declared.map(nameOf))];
  const hint =
    didYouMean(name!, names) || (names.length > 0 ? ` It has: ${names.join(', ')}.` : ' Give an entrypoint too.');
  throw new NotFoundError(`${project.files.at(-1)} has no deployment "${pattern}".${hint}`);
}

/** The entries that the command line asks for. */
export async function select(
  { entrypoint, flow, names, all }: DeploySelection,
  candidates: DeployCandidates,
): Promise<Selected[]> {
  const { project, declared } = candidates;
  const asked = [entrypoint && 'an entrypoint', flow && '--flow', all && '--all'].filter(Boolean);
  if (asked.length > 1) throw new UsageError(`Give ${asked.join(' or ')}, not both.`);
  if (all && names.length > 0) throw new UsageError('Give --all or --name, not both.');
  if (entrypoint !== undefined || flow !== undefined) {
    const target = entrypoint
      ? projectEntrypoint(entrypoint, project.directory)
      : await entrypointOfFlow(flow!, candidates);
    return (names.length > 0 ? [...new Set(names)] : [undefined]).map((name) =>
      forEntrypoint(target, name, candidates),
    );
  }
  if (project.files.length === 0) {
    throw new UsageError(
      `There is no tenuto.yaml or prefect.yaml in ${project.directory}. Run \`tenuto init\`, or give an entrypoint.`,
    );
  }
  const [only, other] = declared;
  if (
    names.length === 1 &&
    !other &&
    only?.declaration.name === null &&
    only.declaration.entrypoint &&
    names[0] !== DEFAULT_NAME
  ) {
    return [forEntrypoint(only.declaration.entrypoint, names[0], candidates)];
  }
  const chosen = new Set<ResolvedDeployment>();
  for (const name of names) for (const deployment of await byName(name, candidates)) chosen.add(deployment);
  if (names.length > 0) return declared.filter((deployment) => chosen.has(deployment)).map(asSelected);
  if (all || !other) return declared.map(asSelected);
  throw new UsageError(
    `${project.files.at(-1)} has several deployments: ${declared.map(nameOf).join(', ')}. Choose with -n, or give --all.`,
  );
}
