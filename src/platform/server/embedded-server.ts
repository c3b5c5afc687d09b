import pRetry from 'p-retry';
import type { Environment } from '../settings.js';
import { callSupervisor, type SupervisorCall } from './call-supervisor.js';
import { latestClaim } from './claims.js';
import { ServerError } from './errors.js';
import { type ServerInfo, serverFiles } from './protocol.js';

const REACH_ATTEMPTS = 5;

class SupervisorGoneError extends Error {}

/** Connects to the home's server, starting it if need be. */
export async function reachServer(
  home: string,
  intent: 'use' | 'keep',
  env: Environment,
): Promise<SupervisorCall & { server: ServerInfo }> {
  async function attempt(): Promise<SupervisorCall & { server: ServerInfo }> {
    const call =
      (await callSupervisor(latestClaim(home).claim, intent)) ??
      (await (await import('./spawn-supervisor.js')).spawnSupervisor(home, intent, env));
    if (call?.answer.type === 'ready') return { ...call, server: call.answer.server };
    call?.socket.destroy();
    throw call?.answer.type === 'failed' ? new ServerError(call.answer.message) : new SupervisorGoneError();
  }
  try {
    return await pRetry(attempt, {
      retries: REACH_ATTEMPTS - 1,
      minTimeout: 0,
      shouldRetry: ({ error }) => error instanceof SupervisorGoneError,
    });
  } catch (error) {
    if (!(error instanceof SupervisorGoneError)) throw error;
    throw new ServerError(`The embedded server ends as soon as it starts. See ${serverFiles(home).log}.`);
  }
}

/** Starts the server, or takes the running one, and keeps it up until `stopServer`. */
export async function startServer(home: string, env: Environment = process.env): Promise<ServerInfo> {
  const { socket, server } = await reachServer(home, 'keep', env);
  socket.destroy();
  return server;
}

export async function serverStatus(home: string): Promise<ServerInfo | undefined> {
  const call = await callSupervisor(latestClaim(home).claim, 'status');
  call?.socket.destroy();
  return call?.answer.type === 'ready' ? call.answer.server : undefined;
}

/** Returns once the server has ended, with the number of processes that used it; `undefined` if none was running. */
export async function stopServer(home: string): Promise<{ clients: number } | undefined> {
  const call = await callSupervisor(latestClaim(home).claim, 'stop');
  await call?.ended;
  return call?.answer.type === 'stopped' ? { clients: call.answer.clients } : undefined;
}
