import { existsSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { messageOf } from '../../util/errors.js';
import type { Environment } from '../settings.js';
import { reachServer, serverStatus } from './embedded-server.js';
import type { ServerInfo } from './protocol.js';
import { warnOnce } from '../warn-once.js';

const RECHECK_MS = 1_000;

export interface ServerLease {
  server: ServerInfo;
  release(): void;
}

/**
 * Keeps the home's server up until `release` or the end of this process, and brings it back if it is killed.
 * A server that was stopped on purpose stays down until someone else starts it. A lease keeps no process alive.
 */
export async function leaseServer(home: string, env: Environment): Promise<ServerLease> {
  let call = await reachServer(home, 'use', env);
  const { server } = call;
  let released = false;

  async function renew(wasStopped: boolean): Promise<void> {
    while (!released) {
      try {
        if (wasStopped ? await serverStatus(home) : existsSync(home)) {
          call = await reachServer(home, 'use', env);
          return hold();
        }
      } catch (error) {
        warnOnce(messageOf(error));
        wasStopped = true;
      }
      await delay(RECHECK_MS, undefined, { ref: false });
    }
  }

  function hold(): void {
    if (released) return void call.socket.destroy();
    if (call.server.address !== server.address) {
      warnOnce(`The embedded server moved from ${server.address} to ${call.server.address}. Restart this process.`);
    }
    call.socket.unref();
    void call.ended.then(renew);
  }

  hold();
  return {
    server,
    release() {
      released = true;
      call.socket.destroy();
    },
  };
}
