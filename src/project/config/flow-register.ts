import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { writeAtomically } from '../../platform/write-atomically.js';
import { mapping } from '../yaml/node-readers.js';
import { Diagnostics } from '../problems.js';
import { readYamlTree } from '../yaml/read-yaml.js';
import { entrypoint } from './entrypoint.js';

/** Prefect's file, in Prefect's format. It is meant to be committed, which Tenuto's home is not. */
const REGISTER_FILE = '.prefect/flows.json';

/** The entrypoint of each registered flow, by the flow's name. */
export async function readRegisteredFlows(directory: string, problems: Diagnostics): Promise<Map<string, string>> {
  const file = join(directory, REGISTER_FILE);
  const tree = existsSync(file) ? await readYamlTree(file, problems, REGISTER_FILE) : undefined;
  if (tree?.kind !== 'map') {
    // Reports the problem, unless the file is blank.
    if (tree) mapping(tree, problems);
    return new Map();
  }
  const flows = [...tree.entries].map(([name, node]) => [name, entrypoint(node, problems) ?? ''] as const);
  return new Map(flows.filter(([, place]) => place !== ''));
}

export async function registerFlows(directory: string, flows: [name: string, entrypoint: string][]): Promise<void> {
  const problems = new Diagnostics();
  const registered = await readRegisteredFlows(directory, problems);
  problems.throwErrors();
  if (flows.every(([name, place]) => registered.get(name) === place)) return;
  const all = [...new Map([...registered, ...flows])].sort(([a], [b]) => (a < b ? -1 : 1));
  await writeAtomically(join(directory, REGISTER_FILE), `${JSON.stringify(Object.fromEntries(all), null, 2)}\n`);
}
