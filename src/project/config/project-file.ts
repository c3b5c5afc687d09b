import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { PROJECT_FILES, projectRoot } from '../../platform/settings.js';
import { readFields } from '../yaml/read-fields.js';
import { unused, word } from '../yaml/node-readers.js';
import type { Diagnostics } from '../problems.js';
import { readText } from '../yaml/read-text.js';
import { readYamlTree } from '../yaml/read-yaml.js';
import { childNode, isUnset, itemsOf, mapNode, type MapNode, type Node } from '../yaml/tree.js';
import { parseEntrypoint } from './entrypoint.js';
import { foreignKindOf } from './foreign-files.js';
import { homeOfKey } from './key-homes.js';

const DEPLOYMENT_FILES = ['deployment.yaml', 'deployment.yml'];
export const SECTIONS = ['build', 'push', 'pull'] as const;

export interface Project {
  /** Entrypoints are relative to it, and steps start in it. */
  directory: string;
  /** As messages name them. Empty when the folder has no project file. */
  files: string[];
  /** Marks the deployments that these files declare, for pruning. */
  id: string;
  sections: Partial<Record<(typeof SECTIONS)[number], Node>>;
  entries: MapNode[];
  /** The entries of `automations`. */
  automations: Node[];
}

const TOP_LEVEL = {
  name: word,
  'prefect-version': unused,
  definitions: unused,
  deployments: unused,
  automations: unused,
};
const SHAPE = { ...TOP_LEVEL, build: unused, push: unused, pull: unused };

const existing = (folder: string, names: string[]): string[] =>
  names.map((name) => join(folder, name)).filter(existsSync);
const shown = (file: string): string => (relative('.', file).startsWith('..') ? file : relative('.', file));

/** Kubernetes manifests go by the same name. */
async function deploymentFiles(folder: string): Promise<string[]> {
  const [file] = existing(folder, DEPLOYMENT_FILES);
  return file && !/^apiVersion:/m.test(await readText(file).catch(() => '')) ? [file] : [];
}

async function filesIn(folder: string, problems: Diagnostics): Promise<string[]> {
  const [main, ...others] = existing(folder, PROJECT_FILES);
  for (const other of others) {
    problems.warn(
      { file: shown(other), line: null },
      `It is ignored, since there is a ${basename(main!)}.`,
      'Keep one.',
    );
  }
  return [...(main ? [main] : []), ...(await deploymentFiles(folder))];
}

async function findFiles(given: string | undefined, problems: Diagnostics): Promise<string[]> {
  if (given === undefined) {
    const here = await filesIn(resolve('.'), problems);
    return here.length > 0 ? here : filesIn(projectRoot(), problems);
  }
  const file = resolve(given);
  if (statSync(file, { throwIfNoEntry: false })?.isDirectory()) return filesIn(file, problems);
  if (!existsSync(file)) return [file];
  if (PROJECT_FILES.includes(basename(file))) return [file, ...(await deploymentFiles(dirname(file)))];
  if (DEPLOYMENT_FILES.includes(basename(file))) return [...existing(dirname(file), PROJECT_FILES).slice(0, 1), file];
  return [file];
}

function entriesOf(root: MapNode, problems: Diagnostics): MapNode[] {
  return itemsOf(childNode(root, 'deployments')).flatMap((entry) => {
    const values = entry.kind === 'map' ? [...entry.entries.values()] : [];
    const isKeyedByName = values.length > 0 && values.every((value) => childNode(value, 'entrypoint'));
    if (entry.kind === 'map' && !isKeyedByName) return entry;
    const fix = 'Start each with "- name: …", and put its other keys below "name".';
    return problems.error(entry.at, '"deployments" must be a list of deployments.', fix) ?? [];
  });
}

/** An early deployment.yaml is one deployment, with no list around it. */
function asProjectFile(root: MapNode, file: string): MapNode {
  const isOneDeployment = DEPLOYMENT_FILES.includes(basename(file)) || root.entries.has('entrypoint');
  const isEarly =
    isOneDeployment &&
    !['deployments', 'automations', 'definitions', 'prefect-version'].some((key) => root.entries.has(key));
  return isEarly ? mapNode(root.at, [['deployments', root]]) : root;
}

/** Prefect reads the entrypoints of a file in another folder from the working directory. Both ways work here. */
function directoryOf(file: string | undefined, entries: MapNode[]): string {
  const paths = entries.flatMap((entry) => {
    const node = childNode(entry, 'entrypoint');
    return (node?.kind === 'scalar' && parseEntrypoint(String(node.value))?.file) || [];
  });
  const holdsFlows = (folder: string): boolean => paths.some((path) => existsSync(resolve(folder, path)));
  const own = file === undefined ? resolve('.') : dirname(file);
  return !holdsFlows(own) && holdsFlows('.') ? resolve('.') : own;
}

async function readTopLevel(file: string, problems: Diagnostics): Promise<MapNode | undefined> {
  // A pipe can be read only once.
  const isRegular = statSync(file, { throwIfNoEntry: false })?.isFile();
  const kind = isRegular && foreignKindOf(await readText(file).catch(() => ''));
  if (kind) {
    const fix = 'Give a tenuto.yaml or prefect.yaml, which `tenuto init` can write.';
    return problems.error({ file: shown(file), line: 1 }, `This is ${kind}, and no project file.`, fix);
  }
  const tree = await readYamlTree(file, problems, shown(file));
  if (!tree || isUnset(tree)) return undefined;
  if (tree.kind === 'map') return tree;
  return problems.error(
    tree.at,
    'This is no project file.',
    'Its top level holds keys such as "deployments:" and "pull:".',
  );
}

/** Reads the project's files, or the one that is given, into sections and entries whose templates are still in. */
export async function readProject(given: string | undefined, problems: Diagnostics): Promise<Project> {
  const files = await findFiles(given, problems);
  const sections: Project['sections'] = {};
  const entries: MapNode[] = [];
  const automations: Node[] = [];
  let name: string | undefined;
  for (const file of files) {
    const tree = await readTopLevel(file, problems);
    if (!tree) continue;
    const root = asProjectFile(tree, file);
    // `x-` is the usual mark of a key that only holds anchors.
    const own = mapNode(
      root.at,
      [...root.entries].filter(([key]) => !/^(x-|[._])|^(prefect|tenuto)[-_]version$/.test(key)),
    );
    const fields = readFields(own, SHAPE, { name: 'a project file', homeOf: homeOfKey('project') }, problems);
    name ??= fields.name;
    for (const section of SECTIONS) {
      const [first, node] = [sections[section], childNode(root, section)];
      if (!first || itemsOf(first).length === 0) sections[section] = node;
      else if (node && itemsOf(node).length > 0) {
        problems.warn(
          node.at,
          `"${section}" is ignored, since ${first.at.file} has one.`,
          'Keep one, or move it into a deployment.',
        );
      }
    }
    entries.push(...entriesOf(root, problems));
    automations.push(...itemsOf(childNode(root, 'automations')));
  }
  const directory = directoryOf(files[0], entries);
  const isUsual = !files[0] || [...PROJECT_FILES, ...DEPLOYMENT_FILES].includes(basename(files[0]));
  const ownFile = files[0] && (!isUsual || dirname(files[0]) !== directory) ? relative(directory, files[0]) : undefined;
  const id = [name ?? basename(directory), ownFile?.replaceAll('\\', '/') ?? []].flat().join(':');
  return { directory, files: files.map(shown), id, sections, entries, automations };
}
