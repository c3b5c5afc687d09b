import { Server, Socket } from 'node:net';
import { logWarning } from '../../src/platform/logging/log.js';
import { processWide } from '../../src/util/process-wide.js';

const state = processWide('listeningWarning', () => ({ isGiven: false }));

/** A cluster's worker has only the connections of its server. Tenuto's locks keep no process alive, so are not listed. */
function isListening(): boolean {
  // `getActiveResourcesInfo` cannot tell a server on a Unix socket from a pipe.
  const handles = (Reflect.get(process, '_getActiveHandles') as () => unknown[]).call(process);
  return handles.some((each) => each instanceof Server || (each instanceof Socket && Reflect.get(each, 'server')));
}

export function warnIfListening(): void {
  if (state.isGiven || !isListening()) return;
  state.isGiven = true;
  logWarning(
    'This process listens on a socket, and serves its runs only from its first flow call on. After a restart they ' +
      'would wait for the next call. Call "await startWorker()" from "tenuto/worker" when the process starts.',
  );
}
