import { randomBytes } from 'node:crypto';
import type { Backend } from '../../src/platform/backend.js';
import { stopServer } from '../../src/platform/server/embedded-server.js';
import { afterFile } from './cleanup.js';
import { tempDir } from './paths.js';
import { createNamespace, isProduction } from './production.js';

export const uniqueName = (prefix: string): string => `${prefix}-${randomBytes(4).toString('hex')}`;

/** The backend that flows called in this process use. */
export async function testBackend(): Promise<Backend> {
  return (await import('../../worker/backend.js')).sharedBackend();
}

export interface PrivateServer {
  home: string;
  /** Points a process at this server, which starts on first use. */
  env: { TENUTO_HOME: string };
  stop(): Promise<unknown>;
}

/** A home of its own, whose server is stopped after the test file. */
export function privateServer(): PrivateServer {
  const home = tempDir();
  const stop = (): Promise<unknown> => stopServer(home);
  afterFile(stop);
  return { home, env: { TENUTO_HOME: home }, stop };
}

/** Points this test file and its child processes at a server of their own. Call it before anything connects. */
export async function usePrivateServer(): Promise<PrivateServer> {
  const server = privateServer();
  if (isProduction()) await usePrivateNamespace();
  Object.assign(process.env, server.env);
  await testBackend();
  return server;
}

/** A namespace on the shared server. The embedded one makes it on first use. */
export async function newNamespace(): Promise<string> {
  const namespace = uniqueName('test');
  if (isProduction()) await createNamespace(namespace);
  return namespace;
}

/** Points this test file and its child processes at a namespace and blob store of their own, on the shared server. */
export async function usePrivateNamespace(): Promise<string> {
  const namespace = await newNamespace();
  process.env.TEMPORAL_NAMESPACE = namespace;
  await testBackend();
  return namespace;
}
