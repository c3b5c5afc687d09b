/*
 * Whether a script or command may serve the system queue of a server that others share. It would run everyone's limits,
 * schedules and triggers with its own version of Tenuto, and put their large values in its own blob store.
 */
import { type SystemPoller, versionOf } from '../../src/platform/connection/system-workers.js';

export const SERVE_SETTING = 'TENUTO_SERVE_SYSTEM_QUEUE';
export const SERVE_CHOICES = ['auto', 'never', 'always'] as const;

export interface Candidate {
  choice: (typeof SERVE_CHOICES)[number];
  version: string;
  storeIds(): Promise<string[]>;
}

export type ServeDecision = { type: 'allowed' } | { type: 'served' | 'refused'; reason: string };

const isNewer = (version: string, than: string): boolean => version.localeCompare(than, 'en', { numeric: true }) > 0;

async function differenceOf(worker: SystemPoller, own: Candidate): Promise<string | undefined> {
  const version = versionOf(worker);
  const otherVersion = `runs Tenuto ${version}, and this process ${own.version}`;
  // On the machine that the worker ran on, this is the installation itself, perhaps just upgraded.
  if (worker.status === 'ended') return isNewer(version, own.version) ? otherVersion : undefined;
  if (worker.version === undefined) return 'runs Tenuto 0.1.0, and this process a later version';
  if (version !== own.version) return otherVersion;
  if (worker.storeId === undefined || (await own.storeIds()).includes(worker.storeId)) return undefined;
  return 'has another blob store than this process';
}

export async function mayServe(pollers: SystemPoller[], own: Candidate): Promise<ServeDecision> {
  if (own.choice === 'always') return { type: 'allowed' };
  const workers = pollers.filter(({ isOnDemand, isOwn }) => !isOnDemand && !isOwn);
  const live = workers.filter(({ status }) => status === 'live').map(({ name }) => name);
  if (live.length > 0) return { type: 'served', reason: `It is served by ${live.slice(0, 5).join(', ')}.` };
  // This process is a worker itself, and a child process can serve while a task blocks its event loop.
  if (pollers.some(({ isOnDemand, isOwn, status }) => isOwn && !isOnDemand && status === 'live')) {
    return own.choice === 'never' ? { type: 'served', reason: 'It is served by this process.' } : { type: 'allowed' };
  }
  if (own.choice === 'never') return { type: 'refused', reason: `${SERVE_SETTING} is "never".` };
  for (const worker of workers) {
    const difference = await differenceOf(worker, own);
    if (difference) return { type: 'refused', reason: `The worker ${worker.name}, which did lately, ${difference}.` };
  }
  return { type: 'allowed' };
}
