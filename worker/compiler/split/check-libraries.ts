import { resolve } from 'node:path';
import { build, type Metafile } from 'esbuild';
import { type BuildInputs, OWN_ROOT } from '../bundle/inputs.js';
import { isMark } from './demand.js';
import { chainTo, positionOf } from './explain.js';
import type { Reach } from './reach.js';
import type { Refusal } from './refusal.js';
import { remembered } from './remembered.js';
import { fixForLibrary } from './replacements.js';
import { kindOfSpecifier, RESOLVING } from './resolver.js';
import { lackedBy, servesLibraries, standInForModule } from './stand-ins.js';
import type { SyntaxPath } from './syntax.js';

/** The files from `entry` to the first that imports a module of Node's, and that module. */
function findNodeImport(entry: string, files: Metafile['inputs']): { route: string[]; specifier: string } | undefined {
  const routes = new Map([[entry, [entry]]]);
  for (const [file, route] of routes) {
    for (const { path, external } of files[file]?.imports ?? []) {
      if (external && kindOfSpecifier(path) === 'node' && !servesLibraries(path)) return { route, specifier: path };
      if (!external && !routes.has(path)) routes.set(path, [...route, path]);
    }
  }
  return undefined;
}

interface Obstacle {
  route: string[];
  what: string;
}

/** What a library imports by name from a module that has a stand-in, which lacks it. Only what `name` needs counts. */
async function findLackedImport(library: string, name: string): Promise<Obstacle | undefined> {
  const built = await build({
    ...RESOLVING,
    stdin: {
      contents: `export { ${JSON.stringify(name)} as used } from ${JSON.stringify(library)};`,
      resolveDir: OWN_ROOT,
    },
    format: 'esm',
    external: ['tenuto', '@temporalio/*'],
  }).catch(() => undefined);
  const code = built?.outputFiles[0]!.text ?? '';
  for (const [, names = '', specifier = ''] of code.matchAll(/^import (?:\w+, )?\{([^}]*)\} from "([^"]+)"/gm)) {
    const standIn = standInForModule(specifier);
    for (const [, imported = '', local = imported] of names.matchAll(/(\w+)(?: as (\w+))?/g)) {
      const isUsed = code.split(new RegExp(`\\b${local}\\b`)).length > 2;
      if (standIn && isUsed && lackedBy(standIn, [imported]))
        return { route: [library], what: `imports ${imported} from ${specifier}` };
    }
  }
  return undefined;
}

/** By library, or by library and export. One build checks many selections. */
const obstaclesOf = remembered<BuildInputs, Map<string, Obstacle | undefined>>(() => new Map());

/** The libraries that import a module which has a stand-in. */
const usersOfStandIns = remembered<BuildInputs, Set<string>>(() => new Set());

async function findObstacle(library: string, inputs: BuildInputs): Promise<Obstacle | undefined> {
  const { metafile, errors } = await build({
    ...RESOLVING,
    entryPoints: [library],
    absWorkingDir: OWN_ROOT,
    format: 'esm',
    metafile: true,
    external: ['tenuto', '@temporalio/*'],
  }).catch((failure: { errors: { text: string }[] }) => ({ metafile: undefined, errors: failure.errors }));
  if (!metafile) return { route: [library], what: `cannot be bundled (${errors[0]?.text})` };
  for (const file of Object.keys(metafile.inputs)) inputs.add(resolve(OWN_ROOT, file));
  const imports = Object.values(metafile.inputs).flatMap((file) => file.imports);
  if (imports.some(({ path, external }) => external && servesLibraries(path))) usersOfStandIns(inputs).add(library);
  const found = findNodeImport(Object.values(metafile.outputs)[0]?.entryPoint ?? '', metafile.inputs);
  return found && { route: found.route.map((file) => resolve(OWN_ROOT, file)), what: `imports ${found.specifier}` };
}

async function obstacleTo(
  { dependency: { id }, demand: [name] }: Reach['outside'][number],
  inputs: BuildInputs,
): Promise<Obstacle | undefined> {
  const known = obstaclesOf(inputs);
  if (!known.has(id)) known.set(id, await findObstacle(id, inputs));
  if (known.get(id) || !usersOfStandIns(inputs).has(id) || name === undefined || isMark(name)) return known.get(id);
  const key = `${id}\0${name}`;
  if (!known.has(key)) known.set(key, await findLackedImport(id, name));
  return known.get(key);
}

async function blockedUses(
  reach: Reach,
  inputs: BuildInputs,
): Promise<{ library: string; at: SyntaxPath; obstacle: Obstacle }[]> {
  const blocked = [];
  for (const use of reach.outside.filter(({ dependency }) => dependency.kind === 'library')) {
    const obstacle = await obstacleTo(use, inputs);
    if (obstacle) blocked.push({ library: use.dependency.id, at: use.at, obstacle });
  }
  return blocked;
}

export const librariesNeedingNode = async (reach: Reach, inputs: BuildInputs): Promise<SyntaxPath[]> =>
  (await blockedUses(reach, inputs)).map(({ at }) => at);

export const refusedLibraries = async (reach: Reach, inputs: BuildInputs): Promise<string[]> =>
  (await blockedUses(reach, inputs)).map(({ library }) => library);

/** A library goes into the sandbox whole, so none of it may need Node. */
export async function checkLibraries(reach: Reach, inputs: BuildInputs): Promise<Refusal[]> {
  const firstUses = new Map((await blockedUses(reach, inputs)).toReversed().map((use) => [use.library, use]));
  return [...firstUses.values()].map(({ library, at, obstacle }) => ({
    at: positionOf(at),
    chain: chainTo(at, reach),
    beyond: obstacle.route.map((file) => ({ file })),
    problem: `A flow uses a library that ${obstacle.what}, so it works only in Node.`,
    fix: fixForLibrary(library),
  }));
}
