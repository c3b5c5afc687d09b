/*
 * A module's variables cannot be read from outside it. So to learn a value, a thread that can only read runs a copy of
 * the code that the value depends on, and nothing else of the module. This chooses that code.
 */
import { isBuiltin } from 'node:module';
import type { Wanted } from '../../../src/core/runs/recorded.js';
import { isUnsteady } from './check-reach.js';
import { demandsOf } from './config-values.js';
import { startedBy } from './definitions.js';
import { isMark } from './demand.js';
import type { Reach, Use } from './reach.js';
import { isLoggerOrPrompt } from './replacements.js';
import { isMissingGlobal } from './sandbox-globals.js';
import { type Loading, Selection } from './selection.js';
import { withinModule } from './stand-ins.js';
import { isAwait, type SyntaxPath } from './syntax.js';

/** The parts of Node that give the same answer each time, and change nothing outside the thread. */
const READING_MODULE = new RegExp(
  `^(${[
    String.raw`(assert(/strict)?|buffer|module|os|path(/\w+)?|querystring|url|util|zlib)(\..*)?`,
    String.raw`fs\.((readFile|readdir|exists|l?stat|realpath|readlink|access)Sync|constants)`,
    String.raw`crypto\.(createHash|createHmac|hash)`,
    String.raw`process\.(env|cwd|platform|arch|versions?|execPath|exit)`,
    String.raw`(fs|crypto|process)`,
  ].join('|')})$`,
);
const READING_GLOBAL = /^(require|module|__dirname|__filename|Buffer|structuredClone)$/;

export function selectValue(loading: Loading, value: SyntaxPath, wanted: Wanted): Selection {
  const selection = new Selection(loading);
  selection.reach.pin(value);
  for (const demand of demandsOf(wanted)) selection.reach.need(value, demand);
  return selection.settle();
}

function onlyReads(module: string, [member]: readonly string[]): boolean {
  return READING_MODULE.test(member === undefined || isMark(member) ? module : `${module}.${member}`);
}

function isHarmless({ dependency: { kind, id }, demand }: Reach['outside'][number]): boolean {
  if (kind === 'library') return !isLoggerOrPrompt(id);
  return isBuiltin(id) && onlyReads(id.replace(/^node:/, ''), withinModule(demand));
}

function isHarmlessGlobal({ demand: [name = '', ...rest] }: Use): boolean {
  if (name === 'process') return onlyReads(name, rest);
  return READING_GLOBAL.test(name) || !(isMissingGlobal(name) || /^(crypto|performance|setInterval)$/.test(name));
}

/** Whether the chosen code can run in that thread, and is likely to give what it gave in its module. */
export function canRunAgain({ reach, loaded }: Selection): boolean {
  const waits = (path: SyntaxPath) => path.isImport() || (isAwait(path) && !path.getFunctionParent());
  const steps = loaded
    .flatMap(({ trace }) => trace.steps)
    .filter(({ path, via }) => reach.has(path) && via.every(reach.has));
  return (
    reach.outside.every(isHarmless) &&
    (reach.uses.get('global') ?? []).every(isHarmlessGlobal) &&
    ![...reach.kept.values()].some(({ path }) => waits(path)) &&
    !steps.some(({ path }) => startedBy(path) || isUnsteady(path))
  );
}
