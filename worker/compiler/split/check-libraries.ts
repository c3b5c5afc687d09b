import { resolve } from 'node:path';
import { build, type Metafile } from 'esbuild';
import { type BuildInputs, OWN_ROOT } from '../bundle/inputs.js';
import { chainTo, positionOf } from './explain.js';
import type { Reach } from './reach.js';
import type { Refusal } from './refusal.js';
import { remembered } from './remembered.js';
import { fixForLibrary } from './replacements.js';
import { kindOfSpecifier, RESOLVING } from './resolver.js';

/** The files from `entry` to the first that imports a module of Node's, and that module. */
function findNodeImport(entry: string, files: Metafile['inputs']): { route: string[]; specifier: string } | undefined {
  const routes = new Map([[entry, [entry]]]);
  for (const [file, route] of routes) {
    for (const { path, external } of files[file]?.imports ?? []) {
      if (external && kindOfSpecifier(path) === 'node') return { route, specifier: path };
      if (!external && !routes.has(path)) routes.set(path, [...route, path]);
    }
  }
  return undefined;
}

interface Obstacle {
  route: string[];
  what: string;
}

/** By library. One build checks many selections. */
const obstaclesOf = remembered<BuildInputs, Map<string, Obstacle | undefined>>(() => new Map());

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
  const found = findNodeImport(Object.values(metafile.outputs)[0]?.entryPoint ?? '', metafile.inputs);
  return found && { route: found.route.map((file) => resolve(OWN_ROOT, file)), what: `imports ${found.specifier}` };
}

/** A library goes into the sandbox whole, so none of it may need Node. */
export async function checkLibraries(reach: Reach, inputs: BuildInputs): Promise<Refusal[]> {
  const uses = reach.outside.filter(({ dependency }) => dependency.kind === 'library').toReversed();
  const firstUses = new Map(uses.map(({ dependency, at }) => [dependency.id, at]));
  const refusals: Refusal[] = [];
  for (const [library, at] of firstUses) {
    const known = obstaclesOf(inputs);
    if (!known.has(library)) known.set(library, await findObstacle(library, inputs));
    const obstacle = known.get(library);
    if (!obstacle) continue;
    refusals.push({
      at: positionOf(at),
      chain: chainTo(at, reach),
      beyond: obstacle.route.map((file) => ({ file })),
      problem: `A flow uses a library that ${obstacle.what}, so it works only in Node.`,
      fix: fixForLibrary(library),
    });
  }
  return refusals;
}
