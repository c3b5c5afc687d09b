import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { Diagnostics } from '../problems.js';
import type { StoredValues } from '../templates/stored-values.js';
import { childNode, isBlank, mapNode, type MapNode } from '../yaml/tree.js';
import { DEFAULT_NAME } from './declaration.js';
import { parseEntrypoint } from './entrypoint.js';
import { readRegisteredFlows } from './flow-register.js';
import type { Project } from './project-file.js';
import { resolveDeployment, type ResolvedDeployment } from './resolve-deployment.js';

/** What `init` leaves for a person to fill in. It declares nothing, and only supplies defaults for an entrypoint. */
export const isScaffold = (entry: MapNode): boolean =>
  ['name', 'entrypoint', 'flow_name'].every((key) => isBlank(childNode(entry, key)));

/** What keeps a deployment's flow from being loaded, judging by the files alone. */
export function entrypointProblem(entrypoint: string, directory: string): [message: string, fix: string] | undefined {
  const { file } = parseEntrypoint(entrypoint)!;
  if (file.endsWith('.py')) return [`${file} is a Python file.`, 'Name the TypeScript or JavaScript file of the flow.'];
  if (existsSync(resolve(directory, file))) return undefined;
  return [`There is no file ${file}.`, `An entrypoint is relative to ${directory}.`];
}

function reportDuplicates(deployments: ResolvedDeployment[], problems: Diagnostics): void {
  const seen = new Map<string, MapNode>();
  for (const { entry, declaration } of deployments) {
    const { name, entrypoint, flow_name: flowName } = declaration;
    const key = JSON.stringify([name ?? DEFAULT_NAME, entrypoint ?? flowName]);
    const first = seen.get(key)?.at;
    if (!first) seen.set(key, entry);
    else
      problems.error(
        entry.at,
        `The same flow has a deployment of this name at ${first.file}:${first.line}.`,
        'Rename one.',
      );
  }
}

async function warnOfFlow(
  { entry, rendered, declaration }: ResolvedDeployment,
  project: Project,
  problems: Diagnostics,
) {
  const { entrypoint, flow_name: flowName, name } = declaration;
  const node = childNode(rendered, 'entrypoint');
  if (name === null) problems.warn(entry.at, `This deployment has no "name", so it is "${DEFAULT_NAME}".`, 'Name it.');
  if (entrypoint !== null) {
    const problem = node?.kind === 'scalar' && !node.pending && entrypointProblem(entrypoint, project.directory);
    if (problem) problems.warn(node.at, ...problem);
  } else if (flowName === null) {
    if (isBlank(node)) problems.warn(entry.at, 'This deployment names no flow.', 'Give it an "entrypoint".');
  } else if (!(await readRegisteredFlows(project.directory, problems)).has(flowName)) {
    const fix = 'Give an "entrypoint", or run `tenuto project register-flow FILE:FLOW`.';
    problems.warn(childNode(entry, 'flow_name')!.at, `No flow "${flowName}" is registered.`, fix);
  }
}

/** Checks every entry and section, without loading a flow or running a step. Gives the declared deployments. */
export async function checkProject(
  project: Project,
  options: { values: StoredValues; problems: Diagnostics; lenient?: boolean },
): Promise<ResolvedDeployment[]> {
  const { problems } = options;
  const declared: ResolvedDeployment[] = [];
  for (const entry of project.entries) {
    const deployment = await resolveDeployment(entry, project, {
      ...options,
      lenient: options.lenient || isScaffold(entry),
    });
    if (isScaffold(entry)) {
      const { schedules, triggers } = deployment.declaration;
      if (schedules.length + triggers.length === 0) continue;
      problems.warn(
        entry.at,
        'This entry has no name and no flow, so --all leaves it out.',
        'Give it an "entrypoint".',
      );
      continue;
    }
    declared.push(deployment);
    await warnOfFlow(deployment, project, problems);
  }
  // The project's own sections count even when no entry uses them.
  const bare = mapNode({ file: project.files[0] ?? '', line: 1, key: '' });
  await resolveDeployment(bare, project, { ...options, lenient: options.lenient || declared.length > 0 });
  reportDuplicates(declared, problems);
  return declared;
}
