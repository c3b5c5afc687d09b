/*
 * A process that calls `startWorker()` takes over the runs of its file's earlier ones, although a redeploy has changed
 * its fingerprint. A staging copy beside production must not. The two cases differ only in that copies run side by side,
 * so each such process leaves a file in the home, and fingerprints that were ever seen together keep their own runs.
 */
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isHostLockHeld, tryHostLock } from '../../src/platform/host-lock.js';
import { logWarning } from '../../src/platform/logging/log.js';
import { tenutoHome } from '../../src/platform/settings.js';
import { processFingerprint } from './fingerprint.js';

const SIDE_BY_SIDE = '.side-by-side';

export interface Redeploys {
  /** The fingerprints whose runs this process may take over. */
  predecessors(): Set<string>;
  /** Notes that this process no longer serves. */
  close(): void;
}

export async function joinRedeploys(firstQueue: string): Promise<Redeploys> {
  const own = processFingerprint();
  const folder = join(tenutoHome(), 'started-workers', createHash('sha256').update(firstQueue).digest('hex'));
  const lock = await tryHostLock(join(folder, own));
  const close = (): void => lock?.release();
  const others = (names: string[]): string[] => names.filter((name) => name !== own && !name.includes('.'));
  try {
    mkdirSync(folder, { recursive: true });
    // Written before the others are read, so that of two which start together, at least one sees the other.
    writeFileSync(join(folder, own), '');
  } catch {
    return { predecessors: () => new Set(), close };
  }
  const earlier = others(readdirSync(folder));
  const isLive = await Promise.all(earlier.map((name) => isHostLockHeld(join(folder, name))));
  const live = earlier.filter((_, index) => isLive[index]);
  if (live.length > 0) {
    for (const name of [own, ...live]) writeFileSync(join(folder, name + SIDE_BY_SIDE), '');
    logWarning(
      'Another process of this file has called startWorker(), with other arguments or another environment. Each keeps ' +
        'to its own runs, also after a redeploy. Give replicas one startWorker({ taskQueue }), and each copy another.',
    );
  }
  function predecessors(): Set<string> {
    const names = readdirSync(folder);
    const wasAlone = (name: string): boolean => !names.includes(name + SIDE_BY_SIDE);
    return new Set(wasAlone(own) ? others(names).filter(wasAlone) : []);
  }
  return { predecessors, close };
}
