import { execFileSync } from 'node:child_process';
import { serverStatus } from '../../../src/platform/server/embedded-server.js';
import type { ServerInfo } from '../../../src/platform/server/protocol.js';
import { eventually, fixture, type ProcessOptions, startProcess, type TestProcess } from '../../support/index.js';

export const startClient = (env: ProcessOptions['env'], ...args: string[]): TestProcess =>
  startProcess(process.execPath, [fixture('server/hold.js'), ...args], { env });

/** A zombie has ended, though a container's first process may never collect it. */
export function hasEnded(pid: number): boolean {
  try {
    return execFileSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' })
      .trim()
      .startsWith('Z');
  } catch (error) {
    return (error as { status?: number }).status === 1;
  }
}

export const statusWhen = (home: string, holds: (server: ServerInfo) => boolean = () => true): Promise<ServerInfo> =>
  eventually(async () => {
    const server = await serverStatus(home);
    return server && holds(server) && server;
  });
