import { hostname } from 'node:os';
import { SYSTEM_TASK_QUEUE } from '../../core/entities/entity-type.js';
import type { Backend } from '../backend.js';
import { describeAllPollers, hasEnded } from './live-pollers.js';
import { parseIdentity, type WorkerTraits } from './worker-identity.js';

export interface SystemPoller extends WorkerTraits {
  /** As `pid@host`. */
  name: string;
  isOnDemand: boolean;
  isOwn: boolean;
  isOnThisHost: boolean;
  /** Only a process on this host is known to have `ended`. One that is `silent` has not polled lately. */
  status: 'live' | 'silent' | 'ended';
}

export const versionOf = ({ version = '0.1.0' }: WorkerTraits): string => version;

/** Every long-lived worker serves the system queue, so these are the namespace's workers of the last five minutes. */
export async function listSystemPollers(backend: Backend): Promise<SystemPoller[]> {
  return (await describeAllPollers(backend, SYSTEM_TASK_QUEUE)).map(({ identity, isSilent }) => {
    const { pid, host, ...traits } = parseIdentity(identity);
    const isOnThisHost = host === hostname();
    const status = isOnThisHost && hasEnded(pid) ? 'ended' : isSilent ? 'silent' : 'live';
    const name = host === undefined ? identity : `${pid}@${host}`;
    return { ...traits, name, isOwn: isOnThisHost && pid === process.pid, isOnThisHost, status };
  });
}

export async function hasWorkersOfFirstRelease(backend: Backend): Promise<boolean> {
  const pollers = await listSystemPollers(backend);
  return pollers.some(({ version, isOnDemand, status }) => !version && !isOnDemand && status !== 'ended');
}
