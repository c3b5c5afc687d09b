/* What Node has and the sandbox lacks, but flow code gets from a file in `workflows/stand-ins/` if it uses it. */
import { IDENTITY_GLOBAL } from '../../../src/core/runs/identity.js';
import { type Demand, isMark } from './demand.js';

interface StandIn {
  file: string;
  /** Set if it has only these of the members that Node's has. */
  members?: readonly string[];
}

const WEB_CRYPTO = ['getRandomValues', 'randomUUID'];
const PATH: StandIn = {
  file: 'node-path',
  members: 'basename delimiter dirname extname format isAbsolute join normalize parse posix relative resolve sep'.split(
    ' ',
  ),
};

export const GLOBAL_STAND_INS = new Map<string, StandIn>([
  [IDENTITY_GLOBAL, { file: 'global-identity' }],
  ['Buffer', { file: 'global-buffer' }],
  ['Intl', { file: 'global-intl' }],
  ['clearInterval', { file: 'global-interval' }],
  ['crypto', { file: 'global-crypto', members: WEB_CRYPTO }],
  ['performance', { file: 'global-performance', members: ['now', 'timeOrigin'] }],
  ['queueMicrotask', { file: 'global-microtask' }],
  ['setInterval', { file: 'global-interval' }],
  ['structuredClone', { file: 'global-structured-clone' }],
]);

const MODULE_STAND_INS = new Map<string, StandIn>([
  ['assert/strict', { file: 'node-assert-strict' }],
  ['buffer', { file: 'node-buffer', members: ['Buffer', 'atob', 'btoa'] }],
  [
    'crypto',
    { file: 'node-crypto', members: [...WEB_CRYPTO, 'randomBytes', 'randomFillSync', 'randomInt', 'webcrypto'] },
  ],
  ['path', PATH],
  ['path/posix', PATH],
  ['perf_hooks', { file: 'node-perf-hooks', members: ['performance'] }],
  ['process', { file: 'node-process', members: ['env'] }],
  ['timers/promises', { file: 'node-timers-promises' }],
]);

/** The modules of which Temporal itself gives the sandbox a part. */
const PARTS_FROM_TEMPORAL = new Map<string, Pick<StandIn, 'members'>>([
  ['url', { members: ['URL', 'URLSearchParams', 'URLPattern'] }],
  ['util', { members: ['TextEncoder', 'TextDecoder'] }],
]);

export const partFromTemporal = (specifier: string): Pick<StandIn, 'members'> | undefined =>
  PARTS_FROM_TEMPORAL.get(specifier.replace(/^node:/, ''));

export const standInForModule = (specifier: string): StandIn | undefined =>
  MODULE_STAND_INS.get(specifier.replace(/^node:/, ''));

/** What a library reads of the environment is not recorded, so `node:process` stands in only for the user's code. */
export const servesLibraries = (specifier: string): boolean =>
  standInForModule(specifier) !== undefined && !/^(node:)?process$/.test(specifier);

/** What `demand` asks of a module, whether that was imported by default or by name. */
export const withinModule = (demand: Demand): Demand => (demand[0] === 'default' ? demand.slice(1) : demand);

/** The member that `demand` names and the stand-in lacks. */
export function lackedBy({ members }: Pick<StandIn, 'members'>, [member, ...rest]: Demand): string | undefined {
  if (!members || member === undefined || isMark(member) || member === '__esModule') return undefined;
  if (!members.includes(member)) return member;
  return member === 'webcrypto' ? lackedBy({ members: WEB_CRYPTO }, rest) : undefined;
}
