import { linkSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { serverFiles } from './protocol.js';

/*
 * Which supervisor owns a home. Claims are numbered files, and the highest counts. A new supervisor that finds the
 * owner gone creates the next number, which only one can do. So nobody ever has to delete a lock that may be live.
 */

export interface Claim {
  version: 1;
  /** A copied project brings along a claim that is not its own. */
  home: string;
  pid: number;
  port: number;
  token: string;
}

const claimFile = (home: string, number: number): string => join(serverFiles(home).folder, `keeper-${number}.json`);

function claimNumbers(home: string): number[] {
  try {
    return readdirSync(serverFiles(home).folder).flatMap(
      (name) => Number(/^keeper-(\d+)\.json$/.exec(name)?.[1]) || [],
    );
  } catch {
    return [];
  }
}

/** The highest number, with its claim unless that is unreadable or foreign. */
export function latestClaim(home: string): { number: number; claim?: Claim } {
  const number = Math.max(0, ...claimNumbers(home));
  try {
    const claim = JSON.parse(readFileSync(claimFile(home, number), 'utf8')) as Claim;
    return claim.home === realpathSync(home) ? { number, claim } : { number };
  } catch {
    return { number };
  }
}

export function tryClaim(number: number, claim: Claim): boolean {
  const { home, token } = claim;
  const draft = join(serverFiles(home).folder, `.claim-${token}`);
  writeFileSync(draft, JSON.stringify(claim), { mode: 0o600 });
  try {
    linkSync(draft, claimFile(home, number));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  } finally {
    rmSync(draft);
  }
  // A slow contender may have taken a number that a later owner had already cleared away.
  if (latestClaim(home).number !== number) return false;
  for (const older of claimNumbers(home)) if (older < number) rmSync(claimFile(home, older), { force: true });
  return true;
}

export function isProcessAlive(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}
